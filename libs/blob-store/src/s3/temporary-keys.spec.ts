import { writeFileSync } from 'node:fs';
import type { PodIdentity } from '@davit/config';
import { explain } from '@davit/errors';
import { Logger } from '@davit/telemetry';
import { Sandbox } from '@davit/test-servers';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { newBlobKey } from '../index.js';
import { opened, refusal, type Reply, type Seen, served } from './s3.fixture.js';

const HOUR = 3_600_000;
const PATIENCE = { timeout: 20_000 };
afterEach(() => void vi.useRealTimers());

function tokenFileWith(token: string) {
  const sandbox = new Sandbox('token');
  onTestFinished(() => sandbox.close());
  writeFileSync(sandbox.path('token'), `${token}\n`);
  return sandbox.path('token');
}

const KINDS = {
  web: {
    identity: (url: string, tokenFile: string): PodIdentity => ({
      kind: 'web',
      url,
      tokenFile,
      roleArn: 'arn:aws:iam::1:role/davit',
      sessionName: 'davit',
    }),
    tokenOf: ({ body }: Seen) => new URLSearchParams(String(body)).get('WebIdentityToken'),
    answer: (id: string, expiration: string) =>
      `<AssumeRoleWithWebIdentityResponse xmlns="https://sts.amazonaws.com/doc/2011-06-15/">
        <AssumeRoleWithWebIdentityResult><Credentials>
          <SessionToken>session+${id}=</SessionToken><SecretAccessKey>hunter2</SecretAccessKey>
          <Expiration>${expiration}</Expiration><AccessKeyId>${id}</AccessKeyId>
        </Credentials></AssumeRoleWithWebIdentityResult>
      </AssumeRoleWithWebIdentityResponse>`,
  },
  container: {
    identity: (url: string, tokenFile: string): PodIdentity => ({
      kind: 'container',
      url,
      tokenFile,
      token: 'outranked',
    }),
    tokenOf: ({ headers }: Seen) => headers.authorization,
    answer: (id: string, Expiration: string) =>
      JSON.stringify({ AccessKeyId: id, SecretAccessKey: 'hunter2', Token: `session+${id}=`, Expiration }),
  },
};

/** An endpoint whose access key is the token that it was shown, and a store that takes any key but `revoked`. */
async function pod(kind: keyof typeof KINDS) {
  const { identity, tokenOf, answer } = KINDS[kind];
  const state = {
    tokenFile: tokenFileWith('first'),
    failure: undefined as Reply | undefined,
    revoked: '',
    log: '',
  };
  const endpoint = await served(
    (request) =>
      state.failure ?? {
        status: 200,
        body: answer(tokenOf(request)!, new Date(Date.now() + HOUR).toISOString()),
      },
  );
  const keyOf = ({ headers }: Seen) => /Credential=(\w+)\//.exec(headers.authorization!)![1];
  const s3 = await served((request) =>
    keyOf(request) === state.revoked ? refusal(400, 'ExpiredToken') : { status: 200 },
  );
  const log = Logger.create('warn', { write: (line) => (state.log += line) });
  const open = async (more: Partial<PodIdentity> = {}) => {
    const store = await opened({
      url: s3.url,
      bucket: 'bucket',
      region: 'us-east-1',
      identity: Object.assign(identity(endpoint.url, state.tokenFile), more),
      log,
    });
    /** Makes a request, and gives the key that signed it. */
    return () => store.delete(newBlobKey()).then(() => keyOf(s3.seen.at(-1)!));
  };
  return { state, endpoint, s3, open };
}

/** Timers that the test moves on. They also run by themselves, for the pauses between attempts. */
const takeClock = () =>
  vi.useFakeTimers({
    toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'],
    shouldAdvanceTime: true,
  });

it('asks STS once for many requests, in the form that it documents', async () => {
  const { open, endpoint, s3 } = await pod('web');
  const signer = await open();
  await Promise.all([signer(), signer(), signer()]);
  expect(endpoint.seen).toMatchObject([{ method: 'POST', url: '/' }]);
  expect(Object.fromEntries(new URLSearchParams(String(endpoint.seen[0]!.body)))).toEqual({
    Action: 'AssumeRoleWithWebIdentity',
    Version: '2011-06-15',
    RoleArn: 'arn:aws:iam::1:role/davit',
    RoleSessionName: 'davit',
    WebIdentityToken: 'first',
  });
  expect(s3.seen.at(-1)!.headers['x-amz-security-token']).toBe('session+first=');
});

it('shows a container endpoint the token itself when there is no file', async () => {
  const signer = await (await pod('container')).open({ tokenFile: undefined, token: 'given' });
  expect(await signer()).toBe('given');
});

it.each(['web', 'container'] as const)(
  'renews ahead with the new %s token, and rides out a failure',
  async (kind) => {
    takeClock();
    const { open, state } = await pod(kind);
    const signer = await open();
    writeFileSync(state.tokenFile, 'second');
    vi.advanceTimersByTime(0.6 * HOUR);
    await expect.poll(signer, PATIENCE).toBe('second');

    state.failure = { status: 500 };
    writeFileSync(state.tokenFile, 'third');
    vi.advanceTimersByTime(0.6 * HOUR);
    await expect.poll(() => state.log, PATIENCE).toMatch(/not renewed/);
    expect(await signer()).toBe('second');

    vi.setSystemTime(Date.now() + HOUR);
    await expect(signer()).rejects.toMatchObject({ kind: 'unavailable' });
    state.failure = undefined;
    await expect.poll(signer, PATIENCE).toBe('third');
  },
);

it('gets new keys when the store says that ours have ended', async () => {
  takeClock();
  const { open, state } = await pod('container');
  const signer = await open();
  vi.advanceTimersByTime(60_000);
  writeFileSync(state.tokenFile, 'second');
  state.revoked = 'first';
  expect(await signer()).toBe('second');
});

it.each([
  [
    'web',
    {
      status: 403,
      body: '<ErrorResponse><Error><Code>AccessDenied</Code><Message>Not first</Message></Error></ErrorResponse>',
    },
    /STS at http.*403 AccessDenied: Not \[token\]/,
  ],
  ['web', { status: 200, body: '<html>Welcome</html>' }, /no valid AccessKeyId/],
  ['container', { status: 200, body: '{"SecretAccessKey": hunter2' }, /container endpoint.*no valid keys/],
  ['container', { status: 200, body: KINDS.container.answer('id', 'soon') }, /no valid Expiration/],
  [
    'container',
    { status: 200, body: KINDS.container.answer('id', '2020-01-01T00:00:00Z') },
    /expired at 2020.*clock/,
  ],
  ['container', { status: 200, body: 'x'.repeat(100_000) }, /longer than/],
] as const)(
  'says why a %s endpoint gave no keys, and sends nothing unsigned (%#)',
  async (kind, failure, words) => {
    const { open, state, s3 } = await pod(kind);
    state.failure = failure;
    const error = await open().catch((thrown) => thrown);
    expect(error.kind).toBe('unavailable');
    expect(explain(error)).toMatch(words);
    expect(explain(error)).not.toMatch(/hunter2|first/);
    expect(s3.seen).toEqual([]);
  },
);

it('follows no redirect', async () => {
  const [{ open, state }, elsewhere] = [await pod('web'), await served(() => ({ status: 200 }))];
  state.failure = { status: 307, headers: { location: elsewhere.url } };
  expect(await open().catch(explain)).toContain('follows no redirect');
  expect(elsewhere.seen).toEqual([]);
});

it('names a token file that is empty', async () => {
  const { open, state, endpoint } = await pod('web');
  writeFileSync(state.tokenFile, '\n');
  expect(await open().catch(explain)).toContain(`${state.tokenFile} is empty`);
  expect(endpoint.seen).toEqual([]);
});
