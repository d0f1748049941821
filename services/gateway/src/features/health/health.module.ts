import { Module } from '@nestjs/common';
import { InstanceModule } from '../../base/instance/instance.module.js';
import { Health } from './health.js';

@Module({ imports: [InstanceModule], providers: [Health], exports: [Health] })
export class HealthModule {}
