import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { DriftlineError } from '../../src/model/errors.ts';
import type { Target } from '../../src/model/target.ts';
import { Refusal } from './refusal.ts';

export interface Reply {
  status: number;
  headers: Record<string, string>;
  body: string | Buffer;
}

/** What the page knows before it has asked the warehouse anything. */
export interface About {
  project: string;
  target: Target;
}

const TYPES: Record<string, string> = {
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.woff2': 'font/woff2',
};

const LOCKED = `<main class="locked"><h1>This console needs its token</h1>
<p>Open the whole URL that <code>driftline ui</code> printed when it last started. Then this link will work too.</p></main>`;

function htmlReply(status: number, nonce: string, head: string, body: string): Reply {
  const policy = [
    "default-src 'none'",
    "script-src 'self'",
    // The editor writes a style sheet of its own.
    `style-src 'self' 'nonce-${nonce}'`,
    "img-src 'self'",
    "font-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ];
  return {
    status,
    headers: { 'content-type': 'text/html; charset=utf-8', 'content-security-policy': policy.join('; ') },
    body: `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>Driftline</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><meta name="color-scheme" content="light dark">
<link rel="icon" href="/assets/icon.svg"><link rel="stylesheet" href="/assets/style.css">${head}</head>
<body>${body}</body></html>`,
  };
}

/** The built page. It is held in memory, so no request ever names a path on disk. */
export class Site {
  readonly #files: Map<string, Buffer>;
  readonly #about: string;

  constructor(folder: string, about: About) {
    if (!fs.existsSync(path.join(folder, 'main.js')))
      throw new DriftlineError(`The console's page is not in ${folder}. Build it with: npm run build`);
    this.#files = new Map(fs.readdirSync(folder).map((name) => [name, fs.readFileSync(path.join(folder, name))]));
    this.#about = encodeURIComponent(JSON.stringify(about));
  }

  asset(name: string): Reply {
    const [body, type] = [this.#files.get(name), TYPES[path.extname(name)]];
    if (!body || !type) throw new Refusal(404, 'There is no such file.');
    const isHashed = /-[A-Z0-9]{8}\./.test(name);
    return {
      status: 200,
      headers: { 'content-type': type, ...(isHashed && { 'cache-control': 'max-age=86400' }) },
      body,
    };
  }

  page(cookie: string): Reply {
    const nonce = randomBytes(16).toString('base64');
    // The browser would otherwise learn of the shared chunks only once it had read the script.
    const chunks = [...this.#files.keys()].filter((name) => name.startsWith('chunk-'));
    const preloads = chunks.map((name) => `<link rel="modulepreload" href="/assets/${name}">`).join('');
    const script = `<script type="module" src="/assets/main.js" nonce="${nonce}"></script>${preloads}`;
    const body = `<div id="app" data-about="${this.#about}"></div><noscript>The console needs JavaScript.</noscript>`;
    const reply = htmlReply(200, nonce, script, body);
    return { ...reply, headers: { ...reply.headers, 'set-cookie': cookie } };
  }

  locked(): Reply {
    return htmlReply(401, randomBytes(16).toString('base64'), '', LOCKED);
  }
}
