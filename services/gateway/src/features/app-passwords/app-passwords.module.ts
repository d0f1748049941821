import { Module } from '@nestjs/common';
import { SignInModule } from '../sign-in/sign-in.module.js';
import { AppPasswords } from './app-passwords.js';
import { DeviceGrants } from './device-grants.js';

@Module({
  imports: [SignInModule],
  providers: [AppPasswords, DeviceGrants],
  exports: [AppPasswords, DeviceGrants],
})
export class AppPasswordsModule {}
