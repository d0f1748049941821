import { Module } from '@nestjs/common';
import { ChangeFeed } from './change-feed.js';
import { ChangeNotices } from './change-notices.js';

@Module({ providers: [ChangeFeed, ChangeNotices], exports: [ChangeFeed, ChangeNotices] })
export class ChangesModule {}
