import { fromBinary } from '@bufbuild/protobuf';
import { NatsBus } from '@davit/bus';
import { ChangeKind, EtagPropagatedSchema, FileChangedSchema } from '@davit/contracts';
import { needs, startNats } from '@davit/test-servers';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { expect, it, onTestFinished } from 'vitest';
import { log, running } from '../metadata.fixture.js';

/** What the stream holds, as an outside consumer finds it. */
async function stored(url: string) {
  const { host, username, password } = new URL(url);
  const connection = await connect({ servers: host, user: username, pass: password });
  try {
    const { streams } = await jetstreamManager(connection);
    const changes = [];
    let rootEtag;
    for (let seq = 1; seq <= (await streams.info('DAVIT_EVENTS')).state.last_seq; seq++) {
      const { subject, data } = (await streams.getMessage('DAVIT_EVENTS', { seq }))!;
      if (subject.includes('file-changed')) changes.push(fromBinary(FileChangedSchema, data));
      else rootEtag = fromBinary(EtagPropagatedSchema, data).rootEtag;
    }
    return { changes, rootEtag };
  } finally {
    await connection.close();
  }
}

it.runIf(needs('nats-server'))(
  'publishes every change in order, and again into a stream that was lost',
  async () => {
    const nats = await startNats();
    onTestFinished(() => nats.stop());
    const bus = await NatsBus.connect(nats.url, log);
    onTestFinished(() => bus.close());
    const { client, at, put } = await running({}, bus);
    await put('/f');
    await put('/f');
    await client.move({ ...at('/f'), destination: ['g'] });
    await client.remove(at('/g'));

    const expected = {
      rootEtag: (await client.lookup(at('/'))).node?.etag,
      changes: [
        { sequence: 1, kind: ChangeKind.CREATED, path: '/f' },
        { sequence: 2, kind: ChangeKind.WRITTEN, path: '/f' },
        { sequence: 3, kind: ChangeKind.MOVED, path: '/g', oldPath: '/f' },
        { sequence: 4, kind: ChangeKind.REMOVED, path: '/g' },
      ],
    };
    await expect.poll(() => stored(nats.url), { timeout: 20_000 }).toMatchObject(expected);
    await nats.restart({ wipe: true });
    await expect.poll(() => stored(nats.url), { timeout: 30_000 }).toMatchObject(expected);
  },
);
