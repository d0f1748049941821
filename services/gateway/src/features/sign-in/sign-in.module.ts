import { Module } from '@nestjs/common';
import { InstanceModule } from '../../base/instance/instance.module.js';
import { Authenticator } from './authenticator.js';
import { Oidc } from './oidc.js';
import { Sessions } from './sessions.js';

@Module({
  imports: [InstanceModule],
  providers: [Authenticator, Oidc, Sessions],
  exports: [Authenticator, Oidc, Sessions],
})
export class SignInModule {}
