import { Module } from '@nestjs/common';
import { FilesModule } from '../files/files.module.js';
import { History } from './history.js';

@Module({ imports: [FilesModule], providers: [History], exports: [History] })
export class HistoryModule {}
