import { Module } from '@nestjs/common';
import { FileSearch } from './file-search.js';

@Module({ providers: [FileSearch], exports: [FileSearch] })
export class SearchModule {}
