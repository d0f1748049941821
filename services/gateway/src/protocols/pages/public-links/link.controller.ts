import { noPreview } from '@davit/contracts';
import { isPlainText, parsePath } from '@davit/paths';
import { Get, Param, Post } from '@nestjs/common';
import type { PublicLink } from '../../../base/identity/identity.js';
import { Archives } from '../../../features/archives/archives.js';
import { FileReader } from '../../../features/files/file-reader.js';
import { FileLocator, type LocatedFile, targetAt } from '../../../features/files/located-file.js';
import { PublicLinks, visitorOf } from '../../../features/public-links/public-links.js';
import { mayRead } from '../../../features/public-links/visitor-rights.js';
import { Visitors } from '../../../http/access/visitors.js';
import { Answer } from '../../../http/exchange/answer.js';
import { type Exchange, Http } from '../../../http/exchange/exchange.js';
import { attachment, Downloads } from '../../../http/transfers/downloads.js';
import { PreviewDownloads } from '../../../http/transfers/preview-downloads.js';
import { readForm } from '../forms.js';
import { PageController, redirect } from '../page.js';
import { dropPage, filePage, folderPage, passwordPage } from './link.pages.js';

const PAGE_SIZE = 200;
const THUMBNAIL = {
  small: { width: 256, height: 256, mode: 'crop' },
  large: { width: 1400, height: 1000, mode: 'fit' },
};

/** What a browser gets for a public link. */
@PageController(['s/:token', 'index.php/s/:token'])
export class LinkController {
  constructor(
    private readonly visitors: Visitors,
    private readonly links: PublicLinks,
    private readonly locator: FileLocator,
    private readonly reader: FileReader,
    private readonly downloads: Downloads,
    private readonly archives: Archives,
    private readonly previews: PreviewDownloads,
  ) {}

  @Get()
  async show(@Http() exchange: Exchange, @Param('token') token: string): Promise<Answer> {
    const link = await this.links.open(token);
    if (!this.visitors.isUnlocked(exchange, link)) return passwordPage(exchange, link);
    if (!mayRead(link)) return dropPage(exchange, link);
    const file = await this.find(exchange, link);
    if (!file.node.isFolder) return filePage(exchange, link, file);
    const after = new URLSearchParams(exchange.query).get('after') ?? '';
    const { children, next } = await this.reader.listPage({
      caller: exchange.caller,
      path: file.path,
      limit: PAGE_SIZE,
      after: { name: isPlainText(after) ? after : '' },
    });
    return folderPage(exchange, link, file, children, next?.name);
  }

  @Post()
  async unlock(@Http() exchange: Exchange, @Param('token') token: string): Promise<Answer> {
    const [link, fields] = [await this.links.open(token), await readForm(exchange)];
    try {
      await this.visitors.unlock(exchange, link, fields('password'));
      return redirect(exchange, `/s/${token}`);
    } catch (error) {
      return passwordPage(exchange, link, exchange.noteFailure(error));
    }
  }

  @Get('download')
  async download(@Http() exchange: Exchange, @Param('token') token: string): Promise<Answer> {
    const link = await this.links.open(token);
    if (!this.visitors.isUnlocked(exchange, link)) return redirect(exchange, `/s/${token}`);
    const file = await this.find(exchange, link);
    const [{ caller }, { path, node }] = [exchange, file];
    if (!node.isFolder) return this.downloads.send(exchange, targetAt(caller, file));
    const headers = {
      'Content-Type': 'application/zip',
      'Content-Disposition': attachment(`${node.name}.zip`),
    };
    return new Answer(200, headers, await this.archives.open(caller, path, node.name));
  }

  @Get('preview')
  async preview(@Http() exchange: Exchange, @Param('token') token: string): Promise<Answer> {
    const link = await this.links.open(token);
    if (!this.visitors.isUnlocked(exchange, link)) throw noPreview();
    const { path } = await this.find(exchange, link);
    return this.previews.send(
      exchange,
      { path },
      THUMBNAIL[new URLSearchParams(exchange.query).has('large') ? 'large' : 'small'],
    );
  }

  private find(exchange: Exchange, link: PublicLink): Promise<LocatedFile> {
    exchange.signedIn = visitorOf(link, exchange.address);
    return this.locator.byPath(
      exchange.caller,
      parsePath(new URLSearchParams(exchange.query).get('path') ?? ''),
    );
  }
}
