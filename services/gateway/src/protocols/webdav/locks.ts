import { required } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import { lockBody, parseDepth, parseLockInfo, parseLockToken, parseTimeout } from '@davit/webdav';
import { Injectable } from '@nestjs/common';
import { Files } from '../../features/files/files.js';
import { Answer } from '../../http/exchange/answer.js';
import type { DavRequest } from './dav-request.js';
import { describeLock } from './node-properties.js';

/** LOCK and UNLOCK. Metadata keeps the locks, so they hold on every replica. */
@Injectable()
export class Locks {
  constructor(private readonly files: Files) {}

  async lock(request: DavRequest): Promise<Answer> {
    const { caller, path } = request;
    const wish = {
      caller,
      path,
      conditions: request.conditions(),
      seconds: parseTimeout(request.header('timeout')),
    };
    const body = await request.xml();
    if (!body) {
      if (wish.conditions.ifLists.length === 0) {
        throw new DavitError(
          'invalid-input',
          'LOCK needs a lockinfo body, or an If header with the lock to refresh.',
        );
      }
      const lock = await this.files.refreshLock(wish);
      return Answer.xml(200, lockBody(describeLock(lock, request)));
    }

    const deep = parseDepth(request.header('depth'), 'infinity', ['0', 'infinity']) === 'infinity';
    const granted = await this.files.lock({ ...wish, ...parseLockInfo(body), deep });
    const lock = required(granted.lock);
    return Answer.xml(granted.written?.created ? 201 : 200, lockBody(describeLock(lock, request)), {
      'Lock-Token': `<${lock.token}>`,
    });
  }

  async unlock(request: DavRequest): Promise<Answer> {
    const { caller, path } = request;
    const token = parseLockToken(request.header('lock-token'));
    await this.files.unlock({ caller, path, token });
    return new Answer(204);
  }
}
