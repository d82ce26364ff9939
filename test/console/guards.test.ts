import { describe, expect, test } from 'vitest';
import { routes } from '../../console/server/routes.ts';
import { consoles } from './server.ts';
import { emptyProject, holdWarehouse } from './shop.ts';

const serve = consoles();

describe('the console', () => {
  test('gives the page for the token, and then for its cookie', async () => {
    const { url, token, send } = await serve(emptyProject());
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=[\w-]{32}$/);
    expect((await send('/')).status).toBe(401);
    expect((await send('/?token=wrong')).status).toBe(401);
    const page = await send(`/?token=${token}`);
    expect(page.status).toBe(200);
    expect(page.headers['content-security-policy']).toMatch(
      /default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
    );
    const [cookie] = page.headers['set-cookie'][0].split(';');
    expect(cookie + page.text).not.toContain(token);
    expect((await send('/changes/c_1', { headers: { cookie } })).status).toBe(200);
    expect((await send('/changes/c_1', { headers: { cookie: `${cookie}x` } })).status).toBe(401);
  });

  test('answers no route without the token, whatever cookie is sent', async () => {
    const { token, send, post } = await serve(emptyProject());
    const [cookie] = (await send(`/?token=${token}`)).headers['set-cookie'][0].split(';');
    for (const name of Object.keys(routes)) {
      for (const authorization of ['', 'Bearer wrong', `Bearer ${cookie.split('=')[1]}`]) {
        expect((await post(name, {}, { authorization, cookie })).status, name).toBe(401);
      }
    }
  });

  test('refuses a foreign Host or Origin, even with the token', async () => {
    const { port, token, send, post } = await serve(emptyProject());
    const foreign = [
      { host: `rebound.example:${port}` },
      { host: `127.0.0.1.rebound.example:${port}` },
      { host: '127.0.0.1:1' },
      { origin: 'https://other.example' },
      { origin: 'http://127.0.0.1:1' },
      { origin: 'null' },
    ];
    for (const headers of foreign) {
      expect((await post('overview', {}, headers)).status).toBe(403);
      expect((await send(`/?token=${token}`, { headers })).status).toBe(403);
    }
    expect((await post('overview', {}, { origin: `http://127.0.0.1:${port}` })).status).toBe(200);
    expect((await post('overview', {}, { host: `localhost:${port}` })).status).toBe(200);
  });

  test('turns bad requests away, and goes on serving', async () => {
    const { token, send, post } = await serve(emptyProject());
    const headers = { authorization: `Bearer ${token}` };
    expect((await send('/assets/../../package.json')).status).toBe(401);
    expect((await send('/assets/..%2f..%2fpackage.json')).status).toBe(404);
    expect((await send('/api/scan', { headers })).status).toBe(405);
    expect((await send('/api/loads', { method: 'POST', headers, body: '{' })).status).toBe(400);
    const huge = { ...headers, 'content-length': 9e6 };
    expect((await send('/api/loads', { method: 'POST', headers: huge, body: '{}' })).status).toBe(413);
    expect((await post('constructor')).status).toBe(404);
    expect((await post('loads', { page: 0 })).status).toBe(400);
    expect((await post('load', { id: "l_' or 1=1" })).status).toBe(404);
    expect((await post('table', { name: 'a; drop table b' })).body.error).toContain('is not a table or view name');
    expect((await post('loads')).body.total).toBe(0);
  });

  test('does not start on a port that is taken, or with a broken driftline.yml', async () => {
    const project = emptyProject();
    const { port } = await serve(project);
    await expect(serve(project, port)).rejects.toThrow(`Port ${port} cannot be used`);
    project.config({ feeds: { orders: { mode: 'sideways' } } });
    await expect(serve(project)).rejects.toThrow('mode');
  });

  test('lets another process have the warehouse, and says so until it is free again', async () => {
    const project = emptyProject();
    const { token, send, post, ask } = await serve(project);
    await Promise.all([ask('overview'), ask('loads'), ask('tables')]);
    const release = await holdWarehouse(project);
    expect(await post('overview')).toEqual({
      status: 503,
      body: { error: expect.stringContaining('Another driftline') },
    });
    expect((await send(`/?token=${token}`)).status).toBe(200);
    await release();
    await expect.poll(async () => (await post('overview')).status, { timeout: 30_000 }).toBe(200);
  });
});
