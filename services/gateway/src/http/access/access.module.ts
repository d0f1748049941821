import { Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { InstanceModule } from '../../base/instance/instance.module.js';
import { PublicLinksModule } from '../../features/public-links/public-links.module.js';
import { SignInModule } from '../../features/sign-in/sign-in.module.js';
import { AccessGuard } from './access.js';
import { Admission } from './admission.js';
import { Visitors } from './visitors.js';

@Module({
  imports: [InstanceModule, PublicLinksModule, SignInModule],
  providers: [{ provide: APP_GUARD, useClass: AccessGuard }, Admission, Visitors],
  exports: [Visitors],
})
export class AccessModule {}
