import { Module } from '@nestjs/common';
import { ProvisioningModule } from '../provisioning/provisioning.module.js';
import { Scans } from './scans.js';

@Module({ imports: [ProvisioningModule], providers: [Scans], exports: [Scans] })
export class ScansModule {}
