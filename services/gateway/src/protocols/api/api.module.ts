import { Module } from '@nestjs/common';
import { InstanceModule } from '../../base/instance/instance.module.js';
import { AppPasswordsModule } from '../../features/app-passwords/app-passwords.module.js';
import { BlobMoveModule } from '../../features/blob-move/blob-move.module.js';
import { ChangesModule } from '../../features/changes/changes.module.js';
import { EncryptionModule } from '../../features/encryption/encryption.module.js';
import { FilesModule } from '../../features/files/files.module.js';
import { HealthModule } from '../../features/health/health.module.js';
import { HistoryModule } from '../../features/history/history.module.js';
import { MountsModule } from '../../features/mounts/mounts.module.js';
import { PeopleModule } from '../../features/people/people.module.js';
import { ProvisioningModule } from '../../features/provisioning/provisioning.module.js';
import { ScansModule } from '../../features/scans/scans.module.js';
import { SearchModule } from '../../features/search/search.module.js';
import { SharesModule } from '../../features/shares/shares.module.js';
import { SignInModule } from '../../features/sign-in/sign-in.module.js';
import { UpdaterModule } from '../../features/updater/updater.module.js';
import { TransfersModule } from '../../http/transfers/transfers.module.js';
import { RootApi } from './root.api.js';
import { EncryptionApi } from './encryption.api.js';
import { ChangesApi } from './changes.api.js';
import { ContentApi } from './content.api.js';
import { FilesApi } from './files.api.js';
import { HistoryApi } from './history.api.js';
import { BlobMoveApi } from './blob-move.api.js';
import { BackendsApi } from './backends.api.js';
import { MountsApi } from './mounts.api.js';
import { ScansApi } from './scans.api.js';
import { PreviewsApi } from './previews.api.js';
import { GroupsApi } from './groups.api.js';
import { UsersApi } from './users.api.js';
import { SearchApi } from './search.api.js';
import { SharesApi } from './shares.api.js';
import { AppPasswordsApi } from './app-passwords.api.js';
import { UpdaterApi } from './updater.api.js';

/** The OpenAPI document lists the operations in the order in which their controllers are imported above. */
@Module({
  imports: [
    AppPasswordsModule,
    BlobMoveModule,
    ChangesModule,
    EncryptionModule,
    FilesModule,
    HealthModule,
    HistoryModule,
    InstanceModule,
    MountsModule,
    PeopleModule,
    ProvisioningModule,
    ScansModule,
    SearchModule,
    SharesModule,
    SignInModule,
    TransfersModule,
    UpdaterModule,
  ],
  controllers: [
    RootApi,
    EncryptionApi,
    ChangesApi,
    ContentApi,
    FilesApi,
    HistoryApi,
    BlobMoveApi,
    BackendsApi,
    MountsApi,
    ScansApi,
    PreviewsApi,
    GroupsApi,
    UsersApi,
    SearchApi,
    SharesApi,
    AppPasswordsApi,
    UpdaterApi,
  ],
})
export class ApiModule {}
