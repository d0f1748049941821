import { Module } from '@nestjs/common';
import { FilesModule } from '../files/files.module.js';
import { Archives } from './archives.js';

@Module({ imports: [FilesModule], providers: [Archives], exports: [Archives] })
export class ArchivesModule {}
