import { Module } from '@nestjs/common';
import { AppPasswordsModule } from '../../features/app-passwords/app-passwords.module.js';
import { ArchivesModule } from '../../features/archives/archives.module.js';
import { FilesModule } from '../../features/files/files.module.js';
import { ProvisioningModule } from '../../features/provisioning/provisioning.module.js';
import { PublicLinksModule } from '../../features/public-links/public-links.module.js';
import { SignInModule } from '../../features/sign-in/sign-in.module.js';
import { AccessModule } from '../../http/access/access.module.js';
import { TransfersModule } from '../../http/transfers/transfers.module.js';
import { AccountController } from './account/account.controller.js';
import { AssetsController } from './assets.controller.js';
import { LinkController } from './public-links/link.controller.js';
import { BrowserSessions } from './sign-in/browser-sessions.js';
import { LoginFlowController } from './sign-in/login-flow.controller.js';
import { SignInController } from './sign-in/sign-in.controller.js';

@Module({
  imports: [
    AccessModule,
    AppPasswordsModule,
    ArchivesModule,
    FilesModule,
    ProvisioningModule,
    PublicLinksModule,
    SignInModule,
    TransfersModule,
  ],
  controllers: [LinkController, AssetsController, AccountController, SignInController, LoginFlowController],
  providers: [BrowserSessions],
})
export class PagesModule {}
