import { randomUUID } from 'node:crypto';
import { create } from '@bufbuild/protobuf';
import { FileChangedSchema } from '@davit/contracts';
import { Logger } from '@davit/telemetry';
import { needs, startNats, startNatsCluster, type TestNatsCluster } from '@davit/test-servers';
import { type JetStreamManager, jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { FILE_CHANGED } from '../events.js';
import { STREAM } from './event-stream.js';
import { NatsBus } from './nats-bus.js';
import { connectionOptions } from './nats-url.js';

const patiently = { timeout: 90_000, interval: 200 };

async function openBus(url: string) {
  const bus = await NatsBus.connect(url, Logger.create('silent'));
  onTestFinished(() => bus.close());
  return bus;
}

async function manage(url: string) {
  const connection = await connect(connectionOptions(url));
  onTestFinished(() => connection.close());
  return jetstreamManager(connection, { checkAPI: false });
}

/** Tries until it is stored, as the journal's relay does. */
function publish({ events }: NatsBus, sequence: number) {
  const message = create(FileChangedSchema, { sequence });
  const event = { topic: FILE_CHANGED, storageId: 1, id: randomUUID(), message };
  return vi.waitFor(async () => {
    const identity = await events.streamIdentity();
    await events.publish([event]);
    return identity;
  }, patiently);
}

function untilReplicated({ events }: NatsBus, { streams }: JetStreamManager) {
  return vi.waitFor(async () => {
    await events.streamIdentity();
    const { cluster } = await streams.info(STREAM);
    expect(cluster?.replicas?.map(({ current }) => current)).toEqual([true, true]);
  }, patiently);
}

async function newCluster(): Promise<TestNatsCluster> {
  const cluster = await startNatsCluster();
  onTestFinished(() => cluster.stop());
  return cluster;
}

describe.runIf(needs('nats-server'))('the stream of events', { timeout: 300_000 }, () => {
  it('has one replica on a lone server', async () => {
    const nats = await startNats();
    onTestFinished(() => nats.stop());
    await publish(await openBus(nats.url), 1);
    expect((await (await manage(nats.url)).streams.info(STREAM)).config.num_replicas).toBe(1);
  });

  it('can stop consuming while NATS is away', { timeout: 60_000 }, async () => {
    const nats = await startNats();
    onTestFinished(() => nats.stop());
    const [bus, { consumers }] = [await openBus(nats.url), await manage(nats.url)];
    const stop = bus.events.consume(FILE_CHANGED, 'test', async () => undefined);
    await vi.waitFor(
      async () => expect((await consumers.info(STREAM, 'test')).num_waiting).toBe(1),
      patiently,
    );
    await nats.stop();
    await expect(stop()).resolves.toBeUndefined();
  });

  it('outlasts the loss of each node of three, for a client that was told of one', async () => {
    const { nodes } = await newCluster();
    const [bus, manager] = [await openBus(nodes[0].url), await manage(nodes[0].url)];
    const identity = await publish(bus, 0);
    const [heard, consumed, onGap] = [new Set<number>(), new Set<number>(), vi.fn()];
    bus.events.subscribe(FILE_CHANGED, ({ sequence }) => heard.add(sequence), onGap);

    for (const [index, node] of nodes.entries()) {
      await untilReplicated(bus, manager);
      await node.kill();
      expect(await publish(bus, index + 1)).toBe(identity);
      await node.start();
    }
    onTestFinished(
      bus.events.consume(FILE_CHANGED, 'test', async ({ sequence }) => void consumed.add(sequence)),
    );
    await expect.poll(() => [...consumed].sort(), patiently).toEqual([0, 1, 2, 3]);
    expect([...heard]).toEqual([1, 2, 3]);
    expect(onGap).toHaveBeenCalled();
  });

  it('is made while the first node is down, and grows when that is back', async () => {
    const { nodes } = await newCluster();
    await nodes[0].kill();
    const url = `${nodes[0].url}?servers=${new URL(nodes[1].url).host}`;
    const [bus, manager] = [await openBus(url), await manage(url)];
    const identity = await publish(bus, 1);
    await nodes[0].start();
    await untilReplicated(bus, manager);
    expect(await publish(bus, 2)).toBe(identity);
  });

  it("grows from an earlier release's one replica with all that it holds, unless an operator made it", async () => {
    const { nodes } = await newCluster();
    const [bus, manager] = [await openBus(nodes[0].url), await manage(nodes[0].url)];
    const { streams } = manager;
    await vi.waitFor(
      () => streams.add({ name: STREAM, subjects: ['davit.events.>'], max_msgs: 77 }),
      patiently,
    );
    const consumed = new Set<number>();
    onTestFinished(
      bus.events.consume(FILE_CHANGED, 'test', async ({ sequence }) => void consumed.add(sequence)),
    );
    await publish(bus, 1);
    await expect.poll(() => [...consumed], patiently).toEqual([1]);
    const { config, cluster } = await streams.info(STREAM);
    expect(config.num_replicas).toBe(1);

    const description = `Changes from Davit's journal (${randomUUID()})`;
    await streams.update(STREAM, { description });
    await untilReplicated(bus, manager);
    const original = nodes.find(({ name }) => name === cluster?.leader)!;
    await original.kill();
    expect(await publish(bus, 2)).toBe(description);
    await vi.waitFor(
      async () =>
        expect(await streams.info(STREAM)).toMatchObject({
          config: { max_msgs: 77 },
          state: { messages: 2 },
        }),
      patiently,
    );
    // In NATS 2.9, a consumer that has just grown with its stream sometimes elects no leader until that node is back.
    await original.start();
    await expect.poll(() => [...consumed], patiently).toEqual([1, 2]);
  });
});

it('refuses a list of servers that is none, without repeating the URL', () => {
  expect(() => connectionOptions('nats://u:secret@a?servers=nats://u:secret@b')).toThrow(
    /^In DAVIT_NATS_URL, "servers" must be a list such as b:4222,c:4222.$/,
  );
});
