import { Controller, Get, Options, Propfind } from '@nestjs/common';
import { Anonymous } from '../../http/access/access.js';
import { Answer } from '../../http/exchange/answer.js';
import { Exchange, Http } from '../../http/exchange/exchange.js';
import { DAV_OPTIONS } from './options.js';
import { plainListing } from './plain-listing.js';

const BELOW_ROOT = ['remote.php', 'remote.php/dav', 'remote.php/dav/files'];
const PARENTS = ['', ...BELOW_ROOT];

/** The folders above the two roots. Windows visits each before it mounts, and Android tests one. */
@Controller()
export class ParentsController {
  @Options(PARENTS)
  @Anonymous()
  options(): Answer {
    return DAV_OPTIONS;
  }

  @Get(BELOW_ROOT)
  get(): Answer {
    return new Answer(200);
  }

  @Propfind(PARENTS)
  propfind(@Http() exchange: Exchange): Promise<Answer> {
    const names = exchange.path.split('/').filter(Boolean);
    const childrenByLevel = [['remote.php'], ['dav', 'webdav'], ['files'], [exchange.user.id]];
    const children = (childrenByLevel[names.length] ?? []).map((name) => ({ name }));
    return plainListing(exchange, { name: names.at(-1) ?? '' }, children);
  }
}
