// Preloaded into a function, it kills that process the first time that any has begun to store range 1's rows.
const { subscribe } = require('node:diagnostics_channel');
const { existsSync, writeFileSync } = require('node:fs');

subscribe('http.client.request.start', ({ request }) => {
  if (!/-1-rows\.csv/.test(request.path) || existsSync(process.env.DEATH_NOTE)) return;
  writeFileSync(process.env.DEATH_NOTE, '');
  process.kill(process.pid, 'SIGKILL');
});
