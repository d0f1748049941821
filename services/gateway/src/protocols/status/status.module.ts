import { Module } from '@nestjs/common';
import { InstanceModule } from '../../base/instance/instance.module.js';
import { StatusController } from './status.controller.js';

@Module({ imports: [InstanceModule], controllers: [StatusController] })
export class StatusModule {}
