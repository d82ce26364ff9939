import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { startConsole } from '../../console/server/index.ts';
import { buildPage } from '../../scripts/build-page.mjs';
import { runScan } from '../../src/hosts/local/scan.ts';
import { openSession } from '../../src/hosts/open.ts';

/** Gives a function that serves a project until the test ends. The page is built apart from `dist/`, once for the file. */
export function consoles() {
  const pageFolder = fs.mkdtempSync(path.join(os.tmpdir(), 'driftline-page-'));
  beforeAll(() => buildPage(pageFolder));
  afterAll(() => fs.rmSync(pageFolder, { recursive: true, force: true }));
  return async ({ dir }, port = 0) => {
    const open = (onWait) => openSession('local', { project: dir, env: {}, onWait });
    const { url, close } = await startConsole({
      project: dir,
      target: 'local',
      env: {},
      port,
      pageFolder,
      open,
      scan: runScan,
    });
    onTestFinished(close);
    return client(url);
  };
}

/** Unlike `fetch`, it can send any header and any path. */
export function client(url) {
  const { port, searchParams } = new URL(url);
  const token = searchParams.get('token');
  const send = (target, { body, ...options } = {}) =>
    new Promise((resolve, reject) => {
      const request = http.request(
        { host: '127.0.0.1', port, path: target, agent: false, ...options },
        async (response) => {
          const text = Buffer.concat(await response.toArray()).toString();
          resolve({ status: response.statusCode, headers: response.headers, text });
        },
      );
      request.on('error', reject).end(body);
    });
  const post = async (name, input = {}, headers = {}) => {
    const { status, text } = await send(`/api/${name}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${token}`, ...headers },
      body: JSON.stringify(input),
    });
    return { status, body: JSON.parse(text) };
  };
  const ask = async (name, input) => {
    const { status, body } = await post(name, input);
    expect(status, body.error).toBe(200);
    return body;
  };
  return { url, port: Number(port), token, send, post, ask };
}
