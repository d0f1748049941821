import { Module } from '@nestjs/common';
import { Updater } from './updater.js';

@Module({ providers: [Updater], exports: [Updater] })
export class UpdaterModule {}
