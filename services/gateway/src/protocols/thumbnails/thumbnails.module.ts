import { Module } from '@nestjs/common';
import { TransfersModule } from '../../http/transfers/transfers.module.js';
import { ThumbnailsController } from './thumbnails.controller.js';

@Module({ imports: [TransfersModule], controllers: [ThumbnailsController] })
export class ThumbnailsModule {}
