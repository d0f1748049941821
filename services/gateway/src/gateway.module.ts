import { BlobStore } from '@davit/blob-store';
import { Bus } from '@davit/bus';
import { Cache } from '@davit/cache';
import { type Settings, SETTINGS } from '@davit/config';
import { ContentStore, External, RemoteKeys } from '@davit/content';
import { Logger } from '@davit/telemetry';
import { type DynamicModule, Module } from '@nestjs/common';
import { APP_FILTER, APP_GUARD } from '@nestjs/core';
import { ContentReceiver } from './base/content/content-receiver.js';
import { Instance } from './base/instance/instance.js';
import { AppPasswords } from './features/app-passwords/app-passwords.js';
import { Archives } from './features/archives/archives.js';
import { ChangeNotices } from './features/changes/change-notices.js';
import { Files } from './features/files/files.js';
import { FileLocator } from './features/files/located-file.js';
import { History } from './features/history/history.js';
import { People } from './features/people/people.js';
import { Previews } from './features/previews/previews.js';
import { Provisioning } from './features/provisioning/provisioning.js';
import { PublicLinks } from './features/public-links/public-links.js';
import { Shares } from './features/shares/shares.js';
import { Authenticator } from './features/sign-in/authenticator.js';
import { Sessions } from './features/sign-in/sessions.js';
import { Chunks } from './features/uploads/chunks.js';
import { Leases } from './features/uploads/leases.js';
import { UploadFinisher } from './features/uploads/upload-finisher.js';
import { AccessGuard } from './http/access/access.js';
import { Admission } from './http/access/admission.js';
import { FailureFilter } from './http/server/failure.filter.js';
import { Downloads } from './http/transfers/downloads.js';
import { AppPasswordsApi } from './protocols/api/app-passwords.api.js';
import { BlobMoveApi } from './protocols/api/blob-move.api.js';
import { ChangesApi } from './protocols/api/changes.api.js';
import { ContentApi } from './protocols/api/content.api.js';
import { EncryptionApi } from './protocols/api/encryption.api.js';
import { FilesApi } from './protocols/api/files.api.js';
import { GroupsApi } from './protocols/api/groups.api.js';
import { HistoryApi } from './protocols/api/history.api.js';
import { MountsApi } from './protocols/api/mounts.api.js';
import { RootApi } from './protocols/api/root.api.js';
import { ScansApi } from './protocols/api/scans.api.js';
import { SearchApi } from './protocols/api/search.api.js';
import { SharesApi } from './protocols/api/shares.api.js';
import { UpdaterApi } from './protocols/api/updater.api.js';
import { UsersApi } from './protocols/api/users.api.js';
import { AppPasswordsController } from './protocols/ocs/app-passwords.controller.js';
import { CapabilitiesController } from './protocols/ocs/capabilities.controller.js';
import { GroupsController } from './protocols/ocs/groups.controller.js';
import { SharesController } from './protocols/ocs/shares.controller.js';
import { UnknownOcsController } from './protocols/ocs/unknown-ocs.controller.js';
import { UsersController } from './protocols/ocs/users.controller.js';
import { AccountController } from './protocols/pages/account/account.controller.js';
import { AssetsController } from './protocols/pages/assets.controller.js';
import { LinkController } from './protocols/pages/public-links/link.controller.js';
import { LoginFlowController } from './protocols/pages/sign-in/login-flow.controller.js';
import { SignInController } from './protocols/pages/sign-in/sign-in.controller.js';
import { PushServer } from './protocols/push/push-server.js';
import { PushTickets } from './protocols/push/push-tickets.js';
import { PushController } from './protocols/push/push.controller.js';
import { StatusController } from './protocols/status/status.controller.js';
import { PreviewsController } from './protocols/thumbnails/thumbnails.controller.js';
import { FilesController } from './protocols/webdav/files.controller.js';
import { TrashController } from './protocols/webdav/history/trash.controller.js';
import { VersionsController } from './protocols/webdav/history/versions.controller.js';
import { Listings } from './protocols/webdav/listings.js';
import { Locks } from './protocols/webdav/locks.js';
import { ParentsController } from './protocols/webdav/parents.controller.js';
import { PropertyUpdates } from './protocols/webdav/property-updates.js';
import { PublicDavController } from './protocols/webdav/public-dav.controller.js';
import { Puts } from './protocols/webdav/puts.js';
import { SearchController } from './protocols/webdav/search/search.controller.js';
import { Searches } from './protocols/webdav/search/searches.js';
import { TreeChanges } from './protocols/webdav/tree-changes.js';
import { NumberedChunks } from './protocols/webdav/uploads/numbered-chunks.js';
import { TusUploads } from './protocols/webdav/uploads/tus-uploads.js';
import { TusController } from './protocols/webdav/uploads/tus.controller.js';
import { UploadFoldersController } from './protocols/webdav/uploads/upload-folders.controller.js';
import { UploadFolders } from './protocols/webdav/uploads/upload-folders.js';

export interface GatewayParts {
  readonly settings: Settings;
  readonly bus: Bus;
  readonly blobs: BlobStore;
  readonly cache: Cache;
  readonly log: Logger;
}

@Module({
  controllers: [
    StatusController,
    CapabilitiesController,
    UsersController,
    GroupsController,
    SharesController,
    UnknownOcsController,
    PublicDavController,
    LinkController,
    TrashController,
    VersionsController,
    SearchController,
    PreviewsController,
    SharesApi,
    HistoryApi,
    SearchApi,
    ParentsController,
    FilesController,
    UploadFoldersController,
    TusController,
    AssetsController,
    AccountController,
    SignInController,
    LoginFlowController,
    AppPasswordsController,
    PushController,
    RootApi,
    UsersApi,
    GroupsApi,
    AppPasswordsApi,
    FilesApi,
    ContentApi,
    ChangesApi,
    EncryptionApi,
    MountsApi,
    ScansApi,
    BlobMoveApi,
    UpdaterApi,
  ],
  providers: [
    { provide: APP_GUARD, useClass: AccessGuard },
    { provide: APP_FILTER, useClass: FailureFilter },
    Admission,
    Authenticator,
    Provisioning,
    ContentReceiver,
    Instance,
    Downloads,
    Listings,
    Locks,
    PropertyUpdates,
    Puts,
    TreeChanges,
    Chunks,
    Leases,
    NumberedChunks,
    TusUploads,
    UploadFinisher,
    UploadFolders,
    Sessions,
    AppPasswords,
    ChangeNotices,
    PushTickets,
    PushServer,
    FileLocator,
    Files,
    External,
    People,
    Shares,
    PublicLinks,
    Archives,
    Previews,
    History,
    Searches,
  ],
})
export class GatewayModule {
  static using({ settings, bus, blobs, cache, log }: GatewayParts): DynamicModule {
    return {
      module: GatewayModule,
      providers: [
        { provide: SETTINGS, useValue: settings },
        { provide: Bus, useValue: bus },
        { provide: ContentStore, useValue: new ContentStore(blobs, new RemoteKeys(bus), log) },
        { provide: Cache, useValue: cache },
        { provide: BlobStore, useValue: blobs },
        { provide: Logger, useValue: log },
      ],
    };
  }
}
