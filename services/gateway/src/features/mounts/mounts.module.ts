import { Module } from '@nestjs/common';
import { Mounts } from './mounts.js';

@Module({ providers: [Mounts], exports: [Mounts] })
export class MountsModule {}
