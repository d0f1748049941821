import { Module } from '@nestjs/common';
import { InstanceModule } from '../../base/instance/instance.module.js';
import { AppPasswordsModule } from '../../features/app-passwords/app-passwords.module.js';
import { FilesModule } from '../../features/files/files.module.js';
import { PeopleModule } from '../../features/people/people.module.js';
import { ProvisioningModule } from '../../features/provisioning/provisioning.module.js';
import { SharesModule } from '../../features/shares/shares.module.js';
import { AppPasswordsController } from './app-passwords.controller.js';
import { CapabilitiesController } from './capabilities.controller.js';
import { GroupsController } from './groups.controller.js';
import { SharesController } from './shares.controller.js';
import { UnknownOcsController } from './unknown-ocs.controller.js';
import { UsersController } from './users.controller.js';

@Module({
  imports: [AppPasswordsModule, FilesModule, InstanceModule, PeopleModule, ProvisioningModule, SharesModule],
  controllers: [
    CapabilitiesController,
    UsersController,
    GroupsController,
    SharesController,
    UnknownOcsController,
    AppPasswordsController,
  ],
})
export class OcsModule {}
