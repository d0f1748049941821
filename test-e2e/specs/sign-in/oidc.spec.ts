import { freePort, needs } from '@davit/test-servers';
import { generateKeyPair } from 'jose';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openBrowser } from '../browser.fixture.js';
import { statusOf } from '../dav/dav.fixture.js';
import { accountOn, DavClient, davit, type Deployment, startDavit } from '../davit.fixture.js';
import { ocs } from '../ocs/ocs.fixture.js';
import { CLIENT, startProvider } from './oidc.fixture.js';

let deployment: Deployment;
let provider: Awaited<ReturnType<typeof startProvider>>;
beforeAll(async () => {
  const port = await freePort();
  deployment = await startDavit(davit.mode, {
    DAVIT_OIDC_ISSUER: `http://127.0.0.1:${port}`,
    DAVIT_OIDC_CLIENT_ID: CLIENT.id,
    DAVIT_OIDC_CLIENT_SECRET: CLIENT.secret,
    DAVIT_OIDC_NAME: 'Example ID',
    DAVIT_OIDC_ADMIN_GROUP: 'operators',
  });
  provider = await startProvider(port, [`${deployment.urls[0]}/login/oidc/callback`]);
});
afterAll(async () => {
  provider?.stop();
  await deployment?.stop();
});

async function whoIs(token: string | Promise<string>) {
  const { status, text } = await new DavClient(deployment.urls[1]).get('/ocs/v2.php/cloud/user', {
    authorization: `Bearer ${await token}`,
    accept: 'application/json',
  });
  return status === 200 ? JSON.parse(text).ocs.data : status;
}

describe.runIf(needs('chromium'))('in a browser', () => {
  async function signInFrom(url: string) {
    const browser = await openBrowser();
    await browser.page.goto(url);
    await browser.page.getByRole('link', { name: 'Continue with Example ID' }).click();
    return browser;
  }

  it('creates the user from the claims, and goes on to grant a device', async () => {
    provider.become('1', {
      preferred_username: 'carol',
      name: 'Carol C',
      email: 'c@example.org',
      groups: ['staff'],
    });
    const anyone = new DavClient(deployment.urls[0]);
    const flow = JSON.parse((await anyone.request('POST', '/login/v2')).text);
    const { press, heading } = await signInFrom(flow.login);
    await press('Grant access');
    expect(await heading()).toBe('Device connected');
    const { appPassword } = JSON.parse(
      (await anyone.request('POST', '/login/v2/poll', { body: `token=${flow.poll.token}` })).text,
    );
    expect(await whoIs(appPassword)).toMatchObject({
      id: 'carol',
      displayname: 'Carol C',
      email: 'c@example.org',
      groups: ['staff'],
    });
  });

  it('ends the groups of a user for whom the provider leaves the claim out', async () => {
    provider.become('5', { preferred_username: 'frank', groups: ['operators'] });
    expect((await whoIs(provider.opaqueToken())).groups).toEqual(['admin', 'operators']);
    provider.become('5', { preferred_username: 'frank' });
    await signInFrom(deployment.urls[0]);
    const groups = async () => (await ocs(deployment.admin.http, 'GET', 'cloud/users/frank')).data.groups;
    await expect.poll(groups, { timeout: 20_000 }).toEqual([]);
  });

  it('never takes over a local account by name', async () => {
    provider.become('2', { preferred_username: 'Admin' });
    const { page } = await signInFrom(deployment.urls[0]);
    expect(await page.locator('main').innerText()).toContain('Another account already has the name');
    expect(await whoIs(provider.opaqueToken())).toBe(403);
  });
});

it('refuses a callback that this browser did not begin', async () => {
  const call = (cookie?: string) =>
    new DavClient(deployment.urls[0]).request('GET', '/login/oidc/callback?code=a&state=b', {
      headers: { cookie },
    });
  expect([await statusOf(call()), await statusOf(call('davit_oidc=seed'))]).toEqual([400, 403]);
});

it('follows the groups in the claims, keeps those given here, and makes administrators only of the named group', async () => {
  provider.become('3', { preferred_username: 'dave', groups: ['admin', '/a/b', 'old'] });
  expect((await whoIs(provider.opaqueToken())).groups).toEqual(['a-b', 'old']);
  await ocs(deployment.admin.http, 'POST', 'cloud/groups', { groupid: 'local' });
  await ocs(deployment.admin.http, 'POST', 'cloud/users/dave/groups', { groupid: 'local' });
  provider.become('3', { preferred_username: 'renamed', groups: ['operators'] });
  expect(await whoIs(provider.opaqueToken())).toMatchObject({
    id: 'dave',
    groups: ['admin', 'local', 'operators'],
  });
  await ocs(deployment.admin.http, 'PUT', 'cloud/users/dave/disable');
  expect(await whoIs(provider.opaqueToken())).toBe(401);
});

it('takes only tokens that are valid and meant for Davit', async () => {
  const claims = { sub: '4', preferred_username: 'erin' };
  provider.become('4', claims);
  expect((await whoIs(provider.jwt(claims))).id).toBe('erin');
  for (const token of [
    'made-up',
    provider.opaqueToken('another'),
    provider.jwt({ ...claims, aud: 'another' }),
    provider.jwt({ ...claims, iss: 'https://elsewhere.invalid' }),
    provider.jwt({ ...claims, exp: 1 }),
    provider.jwt(claims, { key: (await generateKeyPair('RS256')).privateKey }),
  ]) {
    expect(await whoIs(token)).toBe(401);
  }
  expect(await statusOf(accountOn(deployment, { id: 'erin', password: '' }).dav.get('/'))).toBe(401);
});

describe('an access token without groups', () => {
  const groups = ['operators', 'staff'];
  async function administrator(sub: string) {
    const claims = { sub, preferred_username: sub };
    expect((await whoIs(provider.jwt({ ...claims, groups }))).groups).toEqual(['admin', ...groups]);
    return claims;
  }

  it('ends the claimed groups when userinfo has none either', async () => {
    provider.become('gina', await administrator('gina'));
    expect((await whoIs(provider.opaqueToken())).groups).toEqual([]);
    const claims = await administrator('gina');
    expect((await whoIs(provider.withUserinfo(provider.jwt(claims), claims))).groups).toEqual([]);
  });

  it('has the groups that userinfo gives', async () => {
    const claims = await administrator('hank');
    const token = provider.withUserinfo(provider.jwt(claims), { ...claims, groups: ['operators'] });
    expect((await whoIs(token)).groups).toEqual(['admin', 'operators']);
  });

  it('keeps the groups but not the administrator when userinfo does not tell', async () => {
    const claims = await administrator('ida');
    expect((await whoIs(provider.jwt(claims))).groups).toEqual(groups);
    await administrator('ida');
    const elsewhere = { ...claims, _claim_names: { groups: 'source' } };
    expect((await whoIs(provider.withUserinfo(provider.jwt(claims), elsewhere))).groups).toEqual(groups);
  });

  it('is a 503 and changes nothing when userinfo fails', async () => {
    const claims = await administrator('jan');
    expect(await whoIs(provider.withUserinfo(provider.jwt(claims), 500))).toBe(503);
    expect((await ocs(deployment.admin.http, 'GET', 'cloud/users/jan')).data.groups).toContain('admin');
  });
});

describe('a signed token', () => {
  const claims = { sub: '6', preferred_username: 'kim', groups: [] };
  const untyped = (more: object) => provider.jwt({ ...claims, ...more }, { typ: 'JWT' });

  it("is refused when it is the provider's ID token", async () => {
    provider.become('6', claims);
    expect(await whoIs(provider.idToken())).toBe(401);
  });

  it.each([{ typ: 'Bearer', nonce: 'n' }, { token_use: 'access' }, { scope: 'openid' }, { scp: ['openid'] }])(
    'is an access token with %j',
    async (mark) => expect((await whoIs(untyped(mark))).id).toBe('kim'),
  );

  it.each([{ typ: 'ID' }, { typ: 'Refresh', scope: 'openid' }, { token_use: 'id' }])(
    'is refused with %j, even if userinfo would take it',
    async (mark) => expect(await whoIs(provider.withUserinfo(untyped(mark), claims))).toBe(401),
  );

  it.each([{}, { scope: 'openid', at_hash: 'h' }])('is left to userinfo to judge with %j', async (mark) => {
    expect((await whoIs(provider.withUserinfo(untyped(mark), claims))).id).toBe('kim');
    expect(await whoIs(provider.withUserinfo(untyped(mark), 400))).toBe(401);
  });
});

it('answers 503, not 401, while the provider is down', async () => {
  const token = await provider.opaqueToken();
  provider.stop();
  expect(await whoIs(token)).toBe(503);
});
