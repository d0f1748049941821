import { Module } from '@nestjs/common';
import { ChangesModule } from '../../features/changes/changes.module.js';
import { SignInModule } from '../../features/sign-in/sign-in.module.js';
import { PushServer } from './push-server.js';
import { PushTickets } from './push-tickets.js';
import { PushController } from './push.controller.js';

@Module({
  imports: [ChangesModule, SignInModule],
  controllers: [PushController],
  providers: [PushServer, PushTickets],
  exports: [PushServer],
})
export class PushModule {}
