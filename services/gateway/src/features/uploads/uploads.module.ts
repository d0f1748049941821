import { Module } from '@nestjs/common';
import { ContentModule } from '../../base/content/content.module.js';
import { FilesModule } from '../files/files.module.js';
import { AppendedUploads } from './appended-uploads.js';
import { Chunks } from './chunks.js';
import { CountedUploads } from './counted-uploads.js';
import { Leases } from './leases.js';
import { UploadFinisher } from './upload-finisher.js';
import { Uploads } from './uploads.js';

@Module({
  imports: [ContentModule, FilesModule],
  providers: [AppendedUploads, Chunks, CountedUploads, Leases, UploadFinisher, Uploads],
  exports: [AppendedUploads, Chunks, CountedUploads, UploadFinisher, Uploads],
})
export class UploadsModule {}
