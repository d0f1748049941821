import { Module } from '@nestjs/common';
import { Instance } from './instance.js';

@Module({ providers: [Instance], exports: [Instance] })
export class InstanceModule {}
