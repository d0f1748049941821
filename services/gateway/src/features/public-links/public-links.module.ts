import { Module } from '@nestjs/common';
import { PublicLinks } from './public-links.js';

@Module({ providers: [PublicLinks], exports: [PublicLinks] })
export class PublicLinksModule {}
