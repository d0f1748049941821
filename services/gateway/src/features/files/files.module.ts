import { Module } from '@nestjs/common';
import { ContentModule } from '../../base/content/content.module.js';
import { FileEdits } from './file-edits.js';
import { FileReader } from './file-reader.js';
import { Files } from './files.js';
import { FileLocator } from './located-file.js';

@Module({
  imports: [ContentModule],
  providers: [FileEdits, FileLocator, FileReader, Files],
  exports: [FileEdits, FileLocator, FileReader, Files],
})
export class FilesModule {}
