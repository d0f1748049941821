import { Sandbox } from '@davit/test-servers';
import { afterAll, beforeAll, expect, it } from 'vitest';
import {
  type Account,
  admin,
  anonymous,
  type DavClient,
  davit,
  newUser,
  type RequestHeaders,
  startDavit,
} from '../davit.fixture.js';
import { rescan } from '../mounts/mounts.fixture.js';
import { forThisTest } from '../sandbox.fixture.js';
import { share, trashOf } from '../sharing/sharing.fixture.js';
import { Visitor } from '../sign-in/visitor.fixture.js';
import { Folder, Tus, TUS_BYTES } from '../uploads/uploads.fixture.js';
import { api, fileAt } from './api.fixture.js';

/** Who may use a route: anyone; any user, for what is their own; the owner of what it names; administrators. */
type Rule = 'public' | 'session' | 'self' | 'owner' | 'admin' | 'visitor';

const DAV = 'OPTIONS HEAD GET PUT POST PROPFIND PROPPATCH MKCOL DELETE MOVE COPY LOCK UNLOCK';

const PUBLIC_DAV = ['/public.php/webdav', '/public.php/webdav/*', '/public.php/dav/files/*'];
const SHARING = '/ocs/apps/files_sharing/api/v1';

/** `:name` stands for something of the victim's. */
const ROUTES: [Rule, methods: string, ...paths: string[]][] = [
  [
    'public',
    'GET',
    '/',
    '/status.php',
    '/204',
    '/login',
    '/login/oidc',
    '/login/oidc/callback',
    '/login/flow',
    '/login/v2/flow/:link',
    '/assets/:name',
    '/ocs/cloud/capabilities',
    '/api/v1/openapi.json',
  ],
  ['public', 'POST', '/login', '/logout', '/login/v2', '/login/v2/poll'],
  ['public', 'OPTIONS', '/', '/remote.php', '/remote.php/dav', '/remote.php/dav/files'],
  ['public', 'ALL', '/ocs/*'],
  [
    'session',
    'POST',
    '/account/app-passwords',
    '/account/revoke',
    '/account/password',
    '/login/flow',
    '/login/v2/flow/:link',
  ],
  ['self', 'PROPFIND', '/', '/remote.php', '/remote.php/dav', '/remote.php/dav/files'],
  [
    'self',
    'GET',
    '/remote.php',
    '/remote.php/dav',
    '/remote.php/dav/files',
    '/ocs/cloud/user',
    '/ocs/core/getapppassword',
    '/api/v1',
    '/api/v1/files',
    '/api/v1/changes',
  ],
  ['self', 'DELETE', '/ocs/core/apppassword'],
  ['self', 'POST', '/push/pre_auth'],
  ['self', DAV, '/remote.php/webdav', '/remote.php/webdav/*'],
  ['self', 'OPTIONS', '/remote.php/dav/files/*', '/remote.php/dav/uploads/*', '/remote.php/dav/tus/:id'],
  ['owner', DAV.replace('OPTIONS ', ''), '/remote.php/dav/files/*'],
  ['owner', 'HEAD MKCOL PUT PROPFIND DELETE MOVE', '/remote.php/dav/uploads/*'],
  ['owner', 'HEAD PATCH DELETE POST', '/remote.php/dav/tus/:id'],
  ['owner', 'GET PUT', '/ocs/cloud/users/:id', '/api/v1/users/:id', '/api/v1/files/:id/content'],
  ['owner', 'GET', '/ocs/cloud/users/:id/groups', '/api/v1/files/:id/hash'],
  ['owner', 'GET POST', '/api/v1/users/:id/app-passwords', '/api/v1/files/:id/children'],
  ['owner', 'GET DELETE', '/api/v1/users/:id/app-passwords/:key'],
  ['owner', 'GET PUT DELETE', '/api/v1/files/:id'],
  ['owner', 'POST', '/api/v1/files/:id/copies', '/api/v1/files/:id/folders'],
  ['admin', 'GET POST', '/ocs/cloud/users', '/ocs/cloud/groups', '/api/v1/users', '/api/v1/groups'],
  ['admin', 'DELETE', '/ocs/cloud/users/:id', '/ocs/cloud/groups/:id', '/api/v1/users/:id'],
  ['admin', 'PUT', '/ocs/cloud/users/:id/enable', '/ocs/cloud/users/:id/disable'],
  ['admin', 'POST DELETE', '/ocs/cloud/users/:id/groups'],
  ['admin', 'GET POST DELETE', '/ocs/cloud/users/:id/subadmins'],
  [
    'admin',
    'GET',
    '/ocs/cloud/groups/:id',
    '/ocs/cloud/groups/:id/users',
    '/ocs/cloud/groups/:id/subadmins',
    '/api/v1/status',
  ],
  ['admin', 'GET PUT DELETE', '/api/v1/groups/:id'],
  ['admin', 'GET', '/api/v1/encryption'],
  ['admin', 'GET PUT', '/api/v1/encryption/conversion'],
  ['admin', 'GET', '/api/v1/updater', '/api/v1/updater/runs/:id', '/api/v1/updater/runs/:id/content'],
  ['admin', 'POST', '/api/v1/updater/runs'],
  ['admin', 'GET PUT', '/api/v1/maintenance'],
  ['public', 'GET', '/s/:token', '/s/:token/download', '/s/:token/preview'],
  ['public', 'POST', '/s/:token'],
  ['public', 'OPTIONS', ...PUBLIC_DAV],
  ['visitor', DAV.replace(/OPTIONS |HEAD |POST /g, ''), ...PUBLIC_DAV],
  ['self', 'GET POST', `${SHARING}/shares`, '/api/v1/shares'],
  ['self', 'GET', `${SHARING}/sharees`, '/api/v1/sharees', '/api/v1/search'],
  ['self', 'GET DELETE', '/api/v1/trash'],
  ['self', 'SEARCH', '/remote.php/dav', '/remote.php/dav/files/*'],
  ['self', 'REPORT', '/remote.php/webdav', '/remote.php/webdav/*'],
  ['owner', 'REPORT', '/remote.php/dav/files/*'],
  ['owner', 'GET PUT DELETE', `${SHARING}/shares/:id`, '/api/v1/shares/:id'],
  ['owner', 'PROPFIND GET MOVE DELETE', '/remote.php/dav/trashbin/*'],
  ['owner', 'PROPFIND GET MOVE', '/remote.php/dav/versions/*'],
  ['owner', 'GET DELETE', '/api/v1/trash/:id'],
  ['owner', 'POST', '/api/v1/trash/:id/restorations', '/api/v1/files/:id/versions/:version/restorations'],
  [
    'owner',
    'GET',
    '/api/v1/files/:id/versions',
    '/api/v1/files/:id/versions/:version/content',
    '/api/v1/files/:id/preview',
    '/core/preview',
    '/core/preview.png',
    '/apps/files/api/v1/thumbnail/*',
  ],
  ['admin', 'POST', '/api/v1/encryption/rotations'],
  ['self', 'GET', '/api/v1/backends'],
  ['self', 'POST', '/api/v1/backends/:name/oauth'],
  ['self', 'GET POST', '/api/v1/mounts'],
  ['self', 'POST', '/api/v1/mounts/checks'],
  ['owner', 'GET PUT DELETE', '/api/v1/mounts/:id'],
  ['owner', 'GET', '/api/v1/mounts/:id/check'],
  ['admin', 'POST', '/api/v1/mounts/imports', '/api/v1/mounts/:id/confirmations'],
  ['admin', 'GET POST', '/api/v1/scans', '/api/v1/blob-move'],
];

const CASES = ROUTES.flatMap(([rule, methods, ...paths]) =>
  paths.flatMap((path) => methods.split(' ').map((method) => ({ rule, method, path }))),
);
const MARK = 'confidential';

let victim: Account;
let stranger: Account;
let places: [pattern: string | RegExp, actual: string][];
let tokenKey: string;
const sandbox = new Sandbox('access');
afterAll(() => sandbox.close());

beforeAll(async () => {
  [victim, stranger] = [await newUser(), await newUser()];
  for (const path of [`/${MARK}`, `/${MARK}`, `/${MARK} deleted`])
    await victim.dav.put(path, MARK, { 'x-oc-mtime': 100_000 });
  await victim.dav.delete(`/${MARK} deleted`);
  const [[trashed], link] = [
    await trashOf(victim),
    await share(victim, `/${MARK}`, undefined, { password: 'a password' }),
  ];
  await api(victim.http, 'PUT', `/users/${victim.id}`, { displayName: MARK });
  tokenKey = (await api(victim.http, 'POST', `/users/${victim.id}/app-passwords`, { name: MARK })).json.id;
  const { json: mount } = await api(admin.http, 'POST', '/mounts', {
    scope: 'user',
    mountPoint: `/${MARK} mount`,
    backend: 'local',
    options: { datadir: sandbox.dir },
    _links: { owner: { href: `/api/v1/users/${victim.id}` } },
  });
  await rescan(victim);
  const [file, root] = [await fileAt(victim.http, `/${MARK}`), await fileAt(victim.http, '/')];
  places = [
    ['/ocs/', '/ocs/v2.php/'],
    ['/204', '/index.php/204'],
    ['/remote.php/dav/files/*', `/remote.php/dav/files/${victim.id}/${MARK}`],
    ['/remote.php/dav/uploads/*', (await Folder.start(victim, { 1: MARK })).path],
    ['/remote.php/dav/tus/:id', (await Tus.start(victim, 'f', 9)).path],
    ['/remote.php/dav/trashbin/*', `/remote.php/dav/trashbin/${victim.id}/trash/x.d${trashed.id}`],
    ['/remote.php/dav/versions/*', `/remote.php/dav/versions/${victim.id}/versions/${file.id}/100000`],
    ['/public.php/dav/files/*', `/public.php/dav/files/${link.token}`],
    ['thumbnail/*', `thumbnail/9/9/${MARK.slice(0, -1)}`],
    [/core\/preview.*/, `$&?fileId=${file.id}&`],
    [':token', link.token],
    // Every user may see the others' display names.
    ['/sharees', '/sharees?search=nobody&'],
    [':version', '100000'],
    ['shares/:id', `shares/${link.id}`],
    ['trash/:id', `trash/${trashed.id}`],
    ['users/:id', `users/${victim.id}`],
    ['groups/:id', 'groups/admin'],
    [/files\/:id(?=\/children|\/folders)/, `files/${root.id}`],
    ['files/:id', `files/${file.id}`],
    [':key', tokenKey],
    ['mounts/:id', `mounts/${mount.id}`],
    [
      ':link',
      JSON.parse((await anonymous.request('POST', '/login/v2')).text)
        .login.split('/')
        .at(-1),
    ],
  ];
});

/** A request that is well-formed, so that only the rights can be why it is refused. */
function send(http: DavClient, method: string, path: string, more?: RequestHeaders) {
  const actual = places.reduce((text, [pattern, value]) => text.replace(pattern, value), path);
  const isApi = path.startsWith('/api');
  const query = isApi
    ? method === 'POST' && path.endsWith('/children')
      ? '?name=x'
      : ''
    : '?key=email&value=&groupid=admin';
  const body =
    isApi && /POST|PUT/.test(method) ? JSON.stringify(method === 'POST' ? { name: 'x' } : {}) : undefined;
  const headers = {
    ...TUS_BYTES,
    'upload-offset': 0,
    'x-http-method-override': 'PATCH',
    destination: '/remote.php/webdav/x',
    ...more,
  };
  return http.request(method === 'ALL' ? 'GET' : method, actual + query, { headers, body });
}

const victimsState = () =>
  Promise.all([
    victim.dav.list('/'),
    trashOf(victim),
    ...['', '/app-passwords'].map(
      async (part) => (await api(victim.http, 'GET', `/users/${victim.id}${part}`)).json,
    ),
  ]);

it.each(CASES)('$method $path ($rule) gives nobody what is not theirs', async ({ rule, method, path }) => {
  const before = await victimsState();
  const [unknown, known] = [await send(anonymous, method, path), await send(stranger.http, method, path)];
  const replies = [unknown, known];
  if (rule !== 'public') expect(unknown.status).toBe(rule === 'session' ? 403 : 401);
  if (rule === 'admin' || rule === 'session') expect(known.status).toBe(403);
  if (rule === 'visitor') expect(known.status).toBe(401);
  if (rule === 'owner') expect([403, 404]).toContain(known.status);
  if (rule === 'session') {
    const actual = places.reduce((text, [pattern, value]) => text.replace(pattern, value), path);
    const fields = {
      key: tokenKey,
      name: 'x',
      user: victim.id,
      current: stranger.password,
      password: 'x',
      again: 'x',
    };
    expect((await (await Visitor.arrive()).post(actual, fields)).status).toBe(403);
    replies.push(await (await Visitor.arrive(stranger)).post(actual, fields));
  }
  for (const { text, headers } of replies) expect(text + JSON.stringify(headers)).not.toContain(MARK);
  expect(await victimsState()).toEqual(before);
});

it('keeps an administrator out of the files of others', async () => {
  for (const { method, path } of CASES.filter(
    ({ rule, path }) => rule === 'owner' && path.includes('/files/'),
  )) {
    expect([403, 404], `${method} ${path}`).toContain((await send(admin.http, method, path)).status);
  }
});

it.runIf(davit.mode === 'embedded')('has a row above for every route that the gateway maps', async () => {
  const { processes } = await forThisTest(startDavit('embedded', { DAVIT_LOG_LEVEL: 'debug' }));
  const mapped = Array.from(
    processes[0].output().matchAll(/Mapped \{(\S+), (\w+)\} route/g),
    ([, path = '', method]) => {
      return `${method.replace('QUERY', 'REPORT')} ${path.replace(/^\/index\.php/, '').replace(/^\/ocs\/v\d\.php/, '/ocs') || '/'}`;
    },
  );
  expect(new Set(CASES.map(({ method, path }) => `${method} ${path}`))).toEqual(new Set(mapped));
});
