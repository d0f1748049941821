import { Module } from '@nestjs/common';
import { BlobMove } from './blob-move.js';

@Module({ providers: [BlobMove], exports: [BlobMove] })
export class BlobMoveModule {}
