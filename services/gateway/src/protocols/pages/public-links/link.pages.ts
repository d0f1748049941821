import { formatSize } from '@davit/api';
import { CREATE, hasPreview, type Node, UPDATE } from '@davit/contracts';
import type { DavitError } from '@davit/errors';
import { formatPath, formatUrlPath, type Path } from '@davit/paths';
import type { PublicLink } from '../../../base/identity/identity.js';
import type { LocatedFile } from '../../../features/files/located-file.js';
import type { Answer } from '../../../http/exchange/answer.js';
import type { Exchange } from '../../../http/exchange/exchange.js';
import { form } from '../forms.js';
import { html, type Html } from '../html.js';
import { page, pageStatusOf } from '../page.js';
import { alert, field, time } from '../parts.js';

export function passwordPage(exchange: Exchange, { share }: PublicLink, problem?: DavitError): Answer {
  const body = html`<section class="card">
    <h1>This link has a password</h1>
    <p class="quiet">Ask whoever sent it to you.</p>
    ${problem && alert(problem.message)}
    ${form(exchange, `/s/${share.token}`, 'stack', html`${field('password', 'Password', html`type="password" autocomplete="off" autofocus`)}<button class="primary">Open</button>`)}
  </section>`;
  return page(exchange, { title: 'Password', body, narrow: true, status: problem && pageStatusOf(problem) });
}

export function dropPage(exchange: Exchange, link: PublicLink): Answer {
  const title = `Send files to ${link.sharerName}`;
  const body = html`<section class="card">
    <h1>${title}</h1>
    <p class="quiet">They go into ${link.name}. This link does not show what is there.</p>
    ${noteOf(link)} ${uploader(exchange, link, [], false)}
  </section>`;
  return page(exchange, { title, body, narrow: true });
}

export function filePage(exchange: Exchange, link: PublicLink, { node, path }: LocatedFile): Answer {
  const at = addressesOf(exchange, link);
  const body = html`<section class="card">
    ${trail(exchange, link, path)}
    <h1>${node.name}</h1>
    <p class="quiet">${formatSize(node.size)} · shared by ${link.sharerName}</p>
    ${noteOf(link)}
    ${hasPreview(node) && html`<img class="picture" src="${at('/preview', path, { large: '' })}" alt="" />`}
    <div class="actions">${downloadButton(exchange, link, path, 'Download')}</div>
    ${path.length === 0 && Boolean(node.permissions & UPDATE) && uploader(exchange, link, undefined, true)}
  </section>`;
  return page(exchange, { title: node.name, body });
}

export function folderPage(
  exchange: Exchange,
  link: PublicLink,
  { node, path }: LocatedFile,
  children: readonly Node[],
  next: string | undefined,
): Answer {
  const at = addressesOf(exchange, link);
  const rows = children
    .toSorted((a, b) => Number(b.isFolder) - Number(a.isFolder))
    .map((child) => {
      const own = [...path, child.name];
      const icon = hasPreview(child)
        ? at('/preview', own)
        : `${exchange.site.prefix}/assets/${child.isFolder ? 'folder' : 'file'}.svg`;
      return html`<li>
        <img src="${icon}" alt="" width="40" height="40" loading="lazy" />
        <div>
          <a href="${at('', own)}">${child.name}</a>
          <small>${formatSize(child.size)} · ${time(child.mtime)}</small>
        </div>
        ${!child.isFolder && !link.share.hideDownload && html`<a class="save" href="${at('/download', own)}" aria-label="Download ${child.name}">↓</a>`}
      </li>`;
    });
  const body = html`<section class="card">
    ${trail(exchange, link, path)}
    <h1>${node.name}</h1>
    <p class="quiet">${formatSize(node.size)} · shared by ${link.sharerName}</p>
    ${noteOf(link)}
    <div class="actions">${rows.length > 0 && downloadButton(exchange, link, path, 'Download all')}</div>
    ${Boolean(node.permissions & CREATE) && uploader(exchange, link, path, true)}
    ${
      rows.length > 0
        ? html`<ul class="list files">
            ${rows}
          </ul>`
        : html`<p class="quiet">This folder is empty.</p>`
    }
    ${next !== undefined && html`<a class="button" href="${at('', path, { after: next })}">Next page</a>`}
  </section>`;
  return page(exchange, { title: node.name, body });
}

function addressesOf(
  { site }: Exchange,
  { share }: PublicLink,
): (part: string, path: Path, more?: Record<string, string>) => string {
  return (part, path, more) =>
    `${site.prefix}/s/${share.token}${part}?${new URLSearchParams({ path: formatPath(path), ...more }).toString()}`;
}

function noteOf({ share: { note } }: PublicLink): Html | false {
  return note !== '' && html`<p class="note">${note}</p>`;
}

function downloadButton(exchange: Exchange, link: PublicLink, path: Path, label: string): Html | false {
  return (
    !link.share.hideDownload &&
    html`<a class="button primary" href="${addressesOf(exchange, link)('/download', path)}">${label}</a>`
  );
}

function trail(exchange: Exchange, link: PublicLink, path: Path): Html | false {
  const above = [link.name, ...path]
    .slice(0, -1)
    .map(
      (name, depth) =>
        html`<a href="${addressesOf(exchange, link)('', path.slice(0, depth))}">${name}</a> / `,
    );
  return above.length > 0 && html`<nav aria-label="Folders above" class="quiet">${above}</nav>`;
}

/** Without `folder`, it replaces the link's one file. */
function uploader(
  { site }: Exchange,
  { share }: PublicLink,
  folder: Path | undefined,
  reloads: boolean,
): Html {
  const url = `${site.prefix}/public.php/dav/files/${share.token}${formatUrlPath(folder ?? [])}/`;
  return html`<div class="stack" data-upload="${url}" ${reloads && 'data-reload'}>
    <label class="drop">
      <input type="file" ${folder && 'multiple'} />
      ${folder ? 'Choose files to upload, or drop them here' : 'Choose a file to replace this one'}
    </label>
    <ul class="list" aria-live="polite" hidden></ul>
    <noscript>Uploading needs JavaScript.</noscript>
    <script type="module" src="${site.prefix}/assets/upload.js"></script>
  </div>`;
}
