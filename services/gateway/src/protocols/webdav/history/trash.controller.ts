import { type Node, type ReadTrashResponse, required, type TrashEntry } from '@davit/contracts';
import { DavitError } from '@davit/errors';
import type { Path } from '@davit/paths';
import { escapeText, MULTISTATUS_END, MULTISTATUS_START } from '@davit/webdav';
import { Controller, Delete, Get, Move, Propfind } from '@nestjs/common';
import { numberIn } from '../../../base/ids/number-in.js';
import { Instance } from '../../../base/instance/instance.js';
import { History } from '../../../features/history/history.js';
import { Answer } from '../../../http/exchange/answer.js';
import { Downloads } from '../../../http/transfers/downloads.js';
import { nodeHeaders } from '../../../http/transfers/validators.js';
import { Dav, type DavRequest } from '../dav-request.js';
import { plainListing } from '../plain-listing.js';
import { pastProperties, plainFolder, readPropfind } from './past-properties.js';

const PAGE = 1000;

/** Something in the trash, and the names from its entry down to it. */
interface Trashed {
  readonly node: Node;
  readonly entry?: TrashEntry;
  readonly inside?: readonly string[];
}

const TRASH_PROPERTIES = pastProperties<Trashed>({
  'trashbin-filename': ({ node, entry }) => entry && escapeText(node.name),
  'trashbin-title': ({ node, entry }) => entry && escapeText(node.name),
  'trashbin-original-location': ({ entry, inside = [] }) =>
    entry && escapeText([entry.path.slice(1), ...inside].join('/')),
  'trashbin-deletion-time': ({ entry }) => entry && String(entry.deleted),
  'trashbin-deleted-by-id': ({ entry }) => entry && escapeText(entry.deletedBy),
});

/** Ends in the entry's id. A long name is cut, so that it is still a name. */
function nameOfEntry({ id, node }: TrashEntry): string {
  return `${[...required(node).name].slice(0, 55).join('')}.d${id}`;
}

@Controller('remote.php/dav/trashbin/*')
export class TrashController {
  constructor(
    private readonly history: History,
    private readonly downloads: Downloads,
    private readonly instance: Instance,
  ) {}

  @Propfind()
  async list(@Dav('trashbin') request: DavRequest): Promise<Answer> {
    const { exchange, caller, path, href } = request;
    if (path.length === 0)
      return plainListing(exchange, { name: 'trashbin' }, [{ name: 'restore' }, { name: 'trash' }]);
    if (path.join() === 'restore') return plainListing(exchange, { name: 'restore' }, []);
    const { id, inside } = entryAt(path);
    const { deep, describe } = await readPropfind(request, TRASH_PROPERTIES, await this.instance.info());
    const { history } = this;
    async function* entries(): AsyncGenerator<string> {
      let xml = MULTISTATUS_START + describe(href, { node: plainFolder('trash') });
      for (let before: number | undefined = 0; deep && before !== undefined; xml = '') {
        const page: TrashEntry[] = await history.listTrash(caller, before, PAGE);
        yield (
          xml +
          page
            .map((entry) =>
              describe(`${href}/${encodeURIComponent(nameOfEntry(entry))}`, {
                node: required(entry.node),
                entry,
              }),
            )
            .join('')
        );
        before = page[PAGE - 1]?.id;
      }
      yield xml + MULTISTATUS_END;
    }
    async function* within(): AsyncGenerator<string> {
      for (let after = deep ? '' : undefined, first = true; first || after !== undefined; first = false) {
        const { entry, node, children, next }: ReadTrashResponse = await history.readTrash({
          caller,
          id,
          inside,
          after,
        });
        yield (
          (first ? MULTISTATUS_START + describe(href, { node: required(node), entry, inside }) : '') +
          children
            .map((child) =>
              describe(`${href}/${encodeURIComponent(child.name)}`, {
                node: child,
                entry,
                inside: [...inside, child.name],
              }),
            )
            .join('')
        );
        after = next;
      }
      yield MULTISTATUS_END;
    }
    return Answer.xml(207, id === undefined ? entries() : within());
  }

  @Get()
  async download(@Dav('trashbin') { exchange, caller, path }: DavRequest): Promise<Answer> {
    const { node, blobs } = await this.history.readTrash({ caller, ...entryAt(path) });
    return this.downloads.sendFound(exchange, required(node), { blobs });
  }

  @Move()
  async restore(@Dav('trashbin') request: DavRequest): Promise<Answer> {
    const id = wholeEntryAt(request.path);
    if (id === undefined || request.destination('trashbin')[0] !== 'restore')
      throw new DavitError(
        'forbidden',
        'To restore an entry, move it into the folder "restore" beside the trash.',
      );
    const instance = await this.instance.info();
    return new Answer(
      201,
      nodeHeaders((await this.history.restore(request.exchange.caller, id)).node, instance),
    );
  }

  @Delete()
  async purge(@Dav('trashbin') { exchange, path }: DavRequest): Promise<Answer> {
    await this.history.purge(exchange.caller, wholeEntryAt(path));
    return new Answer(204);
  }
}

/** Without an id, it is the trash itself. */
function entryAt([folder, name, ...inside]: Path): { id: number | undefined; inside: string[] } {
  if (folder !== 'trash') throw new DavitError('not-found', 'There is nothing at this address.');
  return { id: name === undefined ? undefined : numberIn(/\.d(\d+)$/.exec(name)?.[1] ?? ''), inside };
}

function wholeEntryAt(path: Path): number | undefined {
  const { id, inside } = entryAt(path);
  if (inside.length > 0)
    throw new DavitError(
      'forbidden',
      'A deleted folder is restored or purged whole. A file in it can be downloaded.',
    );
  return id;
}
