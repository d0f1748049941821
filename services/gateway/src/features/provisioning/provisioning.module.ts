import { Module } from '@nestjs/common';
import { SignInModule } from '../sign-in/sign-in.module.js';
import { Provisioning } from './provisioning.js';

@Module({ imports: [SignInModule], providers: [Provisioning], exports: [Provisioning] })
export class ProvisioningModule {}
