import { Module } from '@nestjs/common';
import { ContentModule } from '../../base/content/content.module.js';
import { FilesModule } from '../files/files.module.js';
import { Previews } from './previews.js';

@Module({ imports: [ContentModule, FilesModule], providers: [Previews], exports: [Previews] })
export class PreviewsModule {}
