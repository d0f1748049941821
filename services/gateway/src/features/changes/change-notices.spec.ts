import { create } from '@bufbuild/protobuf';
import { Handles, NatsBus } from '@davit/bus';
import { BrowseService, UserSchema } from '@davit/contracts';
import { Logger } from '@davit/telemetry';
import { needs, startNats } from '@davit/test-servers';
import { Controller, Module } from '@nestjs/common';
import { expect, it, onTestFinished, vi } from 'vitest';
import { ChangeNotices } from './change-notices.js';

let rootEtag = 'before';

@Controller()
class Views {
  @Handles(BrowseService.method.getView)
  async getView() {
    return { rootEtag };
  }
}

@Module({ controllers: [Views] })
class ViewsModule {}

it.runIf(needs('nats-server'))('tells of a change whose event was missed while NATS was away', async () => {
  const nats = await startNats();
  onTestFinished(() => nats.stop());
  const bus = await NatsBus.connect(nats.url, Logger.create('silent'));
  const service = await bus.serve({ module: ViewsModule });
  onTestFinished(() => service.stop().then(() => bus.close()));

  const listener = vi.fn();
  onTestFinished(await new ChangeNotices(bus).listen(create(UserSchema, { id: 'a', key: 'a' }), 0, listener));
  rootEtag = 'after';
  await nats.restart();
  await expect.poll(() => listener.mock.calls.length, { timeout: 40_000 }).toBe(1);
});
