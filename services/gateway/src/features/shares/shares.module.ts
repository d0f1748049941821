import { Module } from '@nestjs/common';
import { PeopleModule } from '../people/people.module.js';
import { Shares } from './shares.js';

@Module({ imports: [PeopleModule], providers: [Shares], exports: [Shares] })
export class SharesModule {}
