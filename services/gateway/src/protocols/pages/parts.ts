import { type Html, html } from './html.js';

export function field(name: string, label: string, attributes: Html): Html {
  return html`<div>
    <label for="${name}">${label}</label><input id="${name}" name="${name}" required ${attributes} />
  </div>`;
}

export function copyField(id: string, label: string, value: string): Html {
  return html`<div>
    <label for="${id}">${label}</label>
    <div class="row">
      <input id="${id}" readonly value="${value}" /><button
        type="button"
        hidden
        data-copy="${id}"
        aria-live="polite"
      >
        Copy
      </button>
    </div>
  </div>`;
}

export function alert(message: string): Html {
  return html`<p class="notice" role="alert">${message}</p>`;
}

export function time(unixSeconds: number): Html {
  const iso = new Date(unixSeconds * 1000).toISOString();
  return html`<time datetime="${iso}">${iso.slice(0, 16).replace('T', ' ')} UTC</time>`;
}
