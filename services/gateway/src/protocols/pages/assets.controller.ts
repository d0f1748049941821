import { hash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { DavitError } from '@davit/errors';
import { Controller, Get, Param } from '@nestjs/common';
import { mediaTypeOf } from '../../base/content/media-type.js';
import { Anonymous } from '../../http/access/access.js';
import { Answer } from '../../http/exchange/answer.js';
import { type Exchange, Http } from '../../http/exchange/exchange.js';

const FOLDER = new URL('../../../assets/', import.meta.url);

@Controller('assets')
@Anonymous()
export class AssetsController {
  private readonly assets = new Map(
    readdirSync(FOLDER).map((name) => [name, readFileSync(new URL(name, FOLDER), 'utf8')]),
  );

  @Get(':name')
  get(@Http() exchange: Exchange, @Param('name') name: string): Answer {
    const text = this.assets.get(name);
    if (text === undefined) throw new DavitError('not-found', 'There is nothing at this address.');
    const etag = `"${hash('sha1', text)}"`;
    if (exchange.header('if-none-match')?.includes(etag)) return new Answer(304, { ETag: etag });
    return new Answer(200, { ETag: etag, 'Content-Type': `${mediaTypeOf(name)}; charset=utf-8` }, text);
  }
}
