import { setTimeout as sleep } from 'node:timers/promises';
import { Handles, type Response, type Responses } from '@davit/bus';
import {
  audiencesOf,
  checkVersion,
  type DeleteMountRequest,
  type DescribeOAuthRequest,
  type ForgetUserRequest,
  type ListMountsRequest,
  MountsService,
  type RememberLoginRequest,
  required,
  type SaveMountsRequest,
  type TryMountRequest,
  type VerifyMountRequest,
} from '@davit/contracts';
import { checkOptions } from '@davit/plugins';
import { Controller } from '@nestjs/common';
import { Connections } from '../connections/connections.js';
import { Logins } from '../connections/logins.js';
import { Trials } from '../connections/trials.js';
import { Backends } from './backends.js';
import { Definitions, mountOf } from './definitions.js';
import { Registration } from './registration.js';
import { refusal } from './rules.js';

const rpc = MountsService.method;
const HEARTBEAT_MS = 1000;

@Controller()
export class MountsController {
  constructor(
    private readonly backends: Backends,
    private readonly definitions: Definitions,
    private readonly registration: Registration,
    private readonly connections: Connections,
    private readonly logins: Logins,
    private readonly trials: Trials,
  ) {}

  @Handles(rpc.listBackends)
  listBackends(): Response<typeof rpc.listBackends> {
    return Promise.resolve({ json: JSON.stringify(this.backends.describe()) });
  }

  @Handles(rpc.listMounts)
  async list({ id, personalOf }: ListMountsRequest): Response<typeof rpc.listMounts> {
    const rows = id ? [await this.definitions.row(id)] : await this.definitions.rows();
    return {
      mounts: rows.filter(({ audience }) => !personalOf || audience === `key:${personalOf}`).map(mountOf),
    };
  }

  @Handles(rpc.saveMounts)
  async save(request: SaveMountsRequest): Response<typeof rpc.saveMounts> {
    const saved = await this.definitions.save(request);
    await this.registration.catchUp();
    return saved;
  }

  @Handles(rpc.deleteMount)
  async delete({ id, ifMatch }: DeleteMountRequest): Response<typeof rpc.deleteMount> {
    checkVersion(ifMatch, (await this.definitions.row(id)).version);
    await this.definitions.delete({ id });
    await this.registration.catchUp();
    return {};
  }

  @Handles(rpc.forgetUser)
  async forgetUser({ userKey }: ForgetUserRequest): Response<typeof rpc.forgetUser> {
    await this.definitions.delete({ audience: `key:${userKey}` });
    return {};
  }

  @Handles(rpc.verifyMount)
  async verify({ id, userId }: VerifyMountRequest): Response<typeof rpc.verifyMount> {
    return { problem: await this.connections.verify(await this.definitions.row(id), userId) };
  }

  @Handles(rpc.tryMount)
  async *tryMount({ mount, userId }: TryMountRequest): Responses<typeof rpc.tryMount> {
    yield {};
    const trial = this.trials.run(required(mount), userId);
    let result;
    while (!(result = await Promise.race([trial, sleep(HEARTBEAT_MS, undefined, { ref: false })]))) yield {};
    yield { result };
  }

  @Handles(rpc.describeOAuth)
  describeOAuth({ backend, options }: DescribeOAuthRequest): Response<typeof rpc.describeOAuth> {
    const found = this.backends.find(backend);
    if (!found?.oauth) throw refusal({ backend: 'does not use OAuth 2' });
    const { problems } = checkOptions(found.options, options);
    if (Object.keys(problems).length > 0) throw refusal(problems);
    return Promise.resolve(found.oauth(options));
  }

  @Handles(rpc.rememberLogin)
  async rememberLogin({ caller, password }: RememberLoginRequest): Response<typeof rpc.rememberLogin> {
    const rows = await this.definitions.rows({ audience: { in: audiencesOf(required(caller)) } });
    if (rows.some((row) => mountOf(row).auth === 'own-login'))
      await this.logins.remember(required(caller).userId, password);
    return {};
  }
}
