import { create } from '@bufbuild/protobuf';
import { type Found, FoundSchema } from '@davit/contracts';
import type { ReadOnlySql } from '@davit/database';
import type { Window } from '../tree/place.js';
import type { NodeRow } from '../tree/rows.js';
import { CLIMB } from '../tree/tree.sql.js';
import { Presenter, toNode, windowOf } from '../tree/present.js';
import type { Opened } from './views.js';

/** A node in a caller's view. */
export interface Located {
  readonly row: NodeRow;
  readonly window: Window;
  readonly path: string[];
  readonly parentId: number;
}

/** Finds where nodes are in a view, by climbing from each to the nearest window. */
export class Locator {
  private readonly nodes = new Map<number, NodeRow>();
  private readonly byRoot: ReadonlyMap<number, Window>;

  private constructor(
    private readonly sql: ReadOnlySql,
    readonly windows: readonly Window[],
    private readonly presenter: Presenter,
  ) {
    this.byRoot = new Map(windows.map((window) => [window.rootId, window]));
  }

  static async of({ home }: Opened): Promise<Locator> {
    const root = await home.find([]);
    const links = root.window.link ? [] : await home.ownLinks();
    return new Locator(home.sql, [root.window, ...links.map(windowOf)], await Presenter.at(home, root));
  }

  /** What is not in the view is left out. With `widest`, a window further up counts if it gives more rights. */
  async find(ids: readonly number[], widest = false): Promise<Map<number, Located>> {
    await this.load(ids);
    return new Map(
      ids.flatMap((id) =>
        this.place(this.nodes.get(id), undefined, widest).map((found) => [id, found] as const),
      ),
    );
  }

  /** The same for rows that have been read already, and as seen through one window. */
  async findRows(rows: readonly NodeRow[], through: Window): Promise<Located[]> {
    await this.load(rows.flatMap(({ parentId }) => parentId ?? []));
    return rows.flatMap((row) => this.place(row, through));
  }

  toFound({ row, window, path, parentId }: Located): Found {
    return create(FoundSchema, {
      node: window.link ? toNode(window, row) : this.presenter.node(row),
      path,
      parentId,
    });
  }

  private async load(ids: readonly number[]): Promise<void> {
    const unknown = [...new Set(ids)].filter((id) => !this.nodes.has(id));
    for (const row of unknown.length > 0 ? await this.sql.all(CLIMB, unknown) : [])
      this.nodes.set(row.id, row);
  }

  private place(row: NodeRow | undefined, through?: Window, widest = false): Located[] {
    let best: Located | undefined;
    const below: string[] = [];
    for (
      let node = row;
      row && node && !node.isLink && below.length <= this.nodes.size;
      node = this.nodes.get(node.parentId ?? 0)
    ) {
      const window = through ? (through.rootId === node.id ? through : undefined) : this.byRoot.get(node.id);
      const parentId = (node === row ? window?.link?.above.at(-1) : row.parentId) ?? 0;
      const has = best?.window.permissions ?? -1;
      if (window && (!best || (window.permissions > has && (window.permissions & has) === has)))
        best = { row, window, path: [...window.prefix, ...below], parentId };
      if (best && !widest) break;
      below.unshift(node.name);
    }
    return best ? [best] : [];
  }
}
