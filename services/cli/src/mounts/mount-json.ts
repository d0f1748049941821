import type { ApiBackend, ApiMount, NewMount } from '@davit/api';
import { decodeText, parseSwitch } from '@davit/config';
import { type Node as JsonNode, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import { mayHaveThousands } from '../admin/numbers.js';

/** A mount of the file, with where it stands there. */
export interface FileMount {
  readonly field: string;
  readonly owner: string;
  readonly mount: NewMount;
}

const CLASS_PREFIX = '\\OC\\Files\\Storage\\';
/** What ownCloud writes for its own bookkeeping. */
const IGNORED = ['id', 'storage_id', 'backend', 'authmechanism', 'personal'];

/** Reads ownCloud's mount.json. A problem anywhere refuses it whole, with the line. */
export function parseMountJson(
  bytes: Uint8Array,
  personalOf: string | undefined,
): { mounts: FileMount[]; notes: string[] } {
  const text = decodeText(bytes);
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true });
  const reader = new Reader(text);
  if (errors[0] || !root)
    throw reader.problem(
      errors[0] ?? { offset: 0 },
      `this is not JSON (${errors[0] ? printParseErrorCode(errors[0].error) : 'empty'})`,
    );

  const mounts: FileMount[] = [];
  for (const [kind, owners] of reader.fields(root, true)) {
    if (kind !== 'user' && (kind !== 'group' || personalOf !== undefined))
      throw reader.problem(
        owners,
        `"${kind}" should be "user"${personalOf === undefined ? ' or "group"' : ''}`,
      );
    for (const [owner, points] of reader.fields(owners)) {
      const isAll = kind === 'user' && owner.toLowerCase() === 'all';
      if (personalOf !== undefined && owner.toLowerCase() !== personalOf.toLowerCase())
        throw reader.problem(points, `a personal file of ${personalOf} cannot mount for "${owner}"`);
      for (const [point, entry] of reader.fields(points)) {
        const scope = personalOf !== undefined ? 'personal' : isAll ? 'all' : kind;
        const mount = {
          scope,
          mountPoint: reader.mountPoint(point, kind === 'user' ? owner : '$user', entry),
          ...reader.settings(entry),
        } as const;
        mounts.push({ field: `line ${reader.lineOf(entry)}, ${kind}.${owner}.${point}`, owner, mount });
      }
    }
  }
  return { mounts, notes: reader.notes };
}

/** Secrets are never given out, so they must be filled in before the file is imported elsewhere. */
export function toMountJson(mounts: readonly ApiMount[], backends: readonly ApiBackend[]): object {
  const file: Record<string, Record<string, Record<string, object>>> = {};
  for (const {
    scope,
    mountPoint,
    backend,
    auth,
    options,
    priority,
    readOnly,
    encrypted,
    shareable,
    hide,
    recycleFolder,
    pollSeconds,
    _links,
  } of mounts) {
    const [known] = backends.find(({ name }) => name === backend)?.classes ?? [];
    const mountOptions = {
      auth,
      read_only: readOnly,
      encrypted,
      enable_sharing: shareable,
      hide,
      recycle_folder: recycleFolder,
      poll_seconds: pollSeconds ?? undefined,
    };
    const points = ((file[scope === 'group' ? 'group' : 'user'] ??= {})[_links.owner?.name ?? 'all'] ??= {});
    points[`/$user/files${mountPoint}`] = {
      class: known ? CLASS_PREFIX + known : backend,
      options:
        /^s?ftp$/.test(backend) && !/^(\/|\.\/)/.test(String(options.root))
          ? { ...options, root: `./${options.root ?? ''}` }
          : options,
      priority: priority ?? undefined,
      mountOptions,
    };
  }
  return file;
}

/** There, the root of FTP and SFTP is absolute however it is written, and WebDAV is plain HTTP unless it says otherwise. */
function asOwnCloudMeans(backend: string, options: Record<string, string>): Record<string, string> {
  const { root = '' } = options;
  if (/\\s?ftp$/i.test(backend) && !/^(\/|\.\/)/.test(root)) return { ...options, root: `/${root}` };
  return /\\(dav|owncloud)$/i.test(backend) ? { secure: 'false', ...options } : options;
}

class Reader {
  readonly notes: string[] = [];

  constructor(private readonly text: string) {}

  lineOf({ offset }: { offset: number }): number {
    return this.text.slice(0, offset).split(/\r\n|\r|\n/).length;
  }

  problem(at: { offset: number }, what: string): Error {
    return new Error(`line ${this.lineOf(at)}: ${what}.`);
  }

  /** With `keywords`, the names are ours and their letter case does not count. PHP writes an empty object as `[]`. */
  fields(node: JsonNode | undefined, keywords = false): Map<string, JsonNode> {
    if (node && node.type !== 'object' && !(node.type === 'array' && node.children?.length === 0))
      throw this.problem(node, 'an object is expected here');
    const fields = new Map<string, JsonNode>();
    for (const [key, value] of node?.children?.map(({ children = [] }) => children) ?? []) {
      const name = keywords ? String(key?.value).trim().toLowerCase() : String(key?.value);
      if (value && fields.has(name)) throw this.problem(value, `"${name}" is there twice`);
      if (value && value.type !== 'null') fields.set(name, value);
    }
    return fields;
  }

  mountPoint(text: string, owner: string, at: JsonNode): string {
    const [user = '', files, ...rest] = text.split('/').filter(Boolean);
    if (
      ['$user', owner.toLowerCase()].includes(user.toLowerCase()) &&
      files?.toLowerCase() === 'files' &&
      rest.length > 0
    )
      return `/${rest.join('/')}`.normalize('NFC');
    throw this.problem(at, `the mount point "${text}" should look like /$user/files/NAME`);
  }

  settings(entry: JsonNode): Omit<NewMount, 'mountPoint'> {
    const fields = this.fields(entry, true);
    const more = this.fields(fields.get('mountoptions'), true);
    const backend = fields.get('class') ?? fields.get('backend');
    if (!backend) throw this.problem(entry, '"class" is missing');
    this.noteUnknown(fields, ['class', 'options', 'priority', 'mountoptions', ...IGNORED]);
    this.noteUnknown(more, [
      'auth',
      'read_only',
      'readonly',
      'encrypted',
      'enable_sharing',
      'hide',
      'recycle_folder',
      'poll_seconds',
    ]);
    const optional = <T>(node: JsonNode | undefined, read: (node: JsonNode) => T): T | undefined =>
      node && read.call(this, node);
    const [scalar, flag, whole] = [
      (node: JsonNode): string => this.scalar(node),
      (node: JsonNode): boolean => this.flag(node),
      (node: JsonNode): number => this.whole(node),
    ];
    return {
      backend: scalar(backend),
      options: asOwnCloudMeans(
        scalar(backend),
        Object.fromEntries(
          Array.from(this.fields(fields.get('options'), true), ([name, value]) => [name, scalar(value)]),
        ),
      ),
      priority: optional(fields.get('priority'), whole),
      auth: optional(more.get('auth'), scalar),
      readOnly: optional(more.get('read_only') ?? more.get('readonly'), flag),
      encrypted: optional(more.get('encrypted'), flag),
      shareable: optional(more.get('enable_sharing'), flag),
      hide: optional(more.get('hide'), (node) =>
        (node.type === 'array' ? (node.children ?? []) : [node]).map(scalar),
      ),
      recycleFolder: optional(more.get('recycle_folder'), scalar),
      pollSeconds: optional(more.get('poll_seconds'), whole),
    };
  }

  private noteUnknown(fields: Map<string, JsonNode>, known: readonly string[]): void {
    for (const [name, node] of fields)
      if (!known.includes(name))
        this.notes.push(`line ${this.lineOf(node)}: "${name}" is not known, and was left out.`);
  }

  /** A number is taken as it was written, so that a password of digits loses none. */
  private scalar(node: JsonNode): string {
    if (node.type === 'object' || node.type === 'array')
      throw this.problem(node, 'a text, a number, true or false is expected here');
    return node.type === 'string'
      ? String(node.value)
      : this.text.slice(node.offset, node.offset + node.length);
  }

  private flag(node: JsonNode): boolean {
    const state = parseSwitch(this.scalar(node).trim() || 'false');
    if (state === undefined) throw this.problem(node, 'true or false is expected here');
    return state;
  }

  private whole(node: JsonNode): number {
    if (mayHaveThousands(this.scalar(node)))
      throw this.problem(node, 'this number is ambiguous; write it without a point or a comma');
    if (!/^\s*-?\d{1,9}(\.0+)?\s*$/.test(this.scalar(node)))
      throw this.problem(node, 'a whole number is expected here, without a unit');
    return Number(this.scalar(node));
  }
}
