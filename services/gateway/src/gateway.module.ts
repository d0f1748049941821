import { type DynamicModule, Module } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { type GatewayParts, PartsModule } from './base/parts/parts.module.js';
import { AccessModule } from './http/access/access.module.js';
import { FailureFilter } from './http/server/failure.filter.js';
import { ApiModule } from './protocols/api/api.module.js';
import { OcsModule } from './protocols/ocs/ocs.module.js';
import { PagesModule } from './protocols/pages/pages.module.js';
import { PushModule } from './protocols/push/push.module.js';
import { StatusModule } from './protocols/status/status.module.js';
import { ThumbnailsModule } from './protocols/thumbnails/thumbnails.module.js';
import { WebdavModule } from './protocols/webdav/webdav.module.js';

@Module({
  imports: [
    AccessModule,
    StatusModule,
    OcsModule,
    WebdavModule,
    ThumbnailsModule,
    PagesModule,
    PushModule,
    ApiModule,
  ],
  providers: [{ provide: APP_FILTER, useClass: FailureFilter }],
})
export class GatewayModule {
  static using(parts: GatewayParts): DynamicModule {
    return { module: GatewayModule, imports: [PartsModule.using(parts)] };
  }
}
