import { Module } from '@nestjs/common';
import { InstanceModule } from '../../base/instance/instance.module.js';
import { FilesModule } from '../../features/files/files.module.js';
import { PreviewsModule } from '../../features/previews/previews.module.js';
import { Downloads } from './downloads.js';
import { PreviewDownloads } from './preview-downloads.js';

@Module({
  imports: [FilesModule, InstanceModule, PreviewsModule],
  providers: [Downloads, PreviewDownloads],
  exports: [Downloads, PreviewDownloads],
})
export class TransfersModule {}
