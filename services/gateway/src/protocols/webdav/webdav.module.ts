import { Module } from '@nestjs/common';
import { InstanceModule } from '../../base/instance/instance.module.js';
import { FilesModule } from '../../features/files/files.module.js';
import { HistoryModule } from '../../features/history/history.module.js';
import { PeopleModule } from '../../features/people/people.module.js';
import { SearchModule } from '../../features/search/search.module.js';
import { UploadsModule } from '../../features/uploads/uploads.module.js';
import { TransfersModule } from '../../http/transfers/transfers.module.js';
import { FilesController } from './files.controller.js';
import { TrashController } from './history/trash.controller.js';
import { VersionsController } from './history/versions.controller.js';
import { Listings } from './listings.js';
import { Locks } from './locks.js';
import { ParentsController } from './parents.controller.js';
import { PropertyUpdates } from './property-updates.js';
import { PublicDavController } from './public-dav.controller.js';
import { Puts } from './puts.js';
import { SearchController } from './search/search.controller.js';
import { Searches } from './search/searches.js';
import { TreeChanges } from './tree-changes.js';
import { NumberedChunks } from './uploads/numbered-chunks.js';
import { TusUploads } from './uploads/tus-uploads.js';
import { TusController } from './uploads/tus.controller.js';
import { UploadFoldersController } from './uploads/upload-folders.controller.js';
import { UploadFolders } from './uploads/upload-folders.js';

@Module({
  imports: [
    FilesModule,
    HistoryModule,
    InstanceModule,
    PeopleModule,
    SearchModule,
    TransfersModule,
    UploadsModule,
  ],
  controllers: [
    PublicDavController,
    TrashController,
    VersionsController,
    SearchController,
    ParentsController,
    FilesController,
    UploadFoldersController,
    TusController,
  ],
  providers: [
    Listings,
    Locks,
    NumberedChunks,
    PropertyUpdates,
    Puts,
    Searches,
    TreeChanges,
    TusUploads,
    UploadFolders,
  ],
})
export class WebdavModule {}
