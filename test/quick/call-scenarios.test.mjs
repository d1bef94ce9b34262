// Calls: what they send, and when they end.
import assert from 'node:assert/strict';
import { scenario } from '../simulation/scenario.mjs';

const REFUSING_API = '/api?refuses';

for (const settings of [{}, { organization: 'acme' }, { storage: 'local', dpop: true }]) {
  scenario(
    `tabs that call a refusing API at each token come to rest, with ${JSON.stringify(settings)}`,
    settings,
    async ({ a, b, c, settle, sent }) => {
      const before = sent('refresh_token');
      for (const { session } of [a, b, c])
        session.addEventListener('token', () => session.fetch(REFUSING_API).catch(() => {}));
      const { status } = await a.result(a.session.fetch(REFUSING_API));
      await settle();
      assert.deepEqual({ status, refreshes: sent('refresh_token') - before }, { status: 401, refreshes: 1 });
    },
  );
}

scenario('a later 401 is worth a refresh again', {}, async ({ world, a, sent }) => {
  await a.result(a.session.fetch(REFUSING_API));
  await world.wait(31, true);
  world.server.logins.get(a.session.tokens.access_token).rejectsOnce = true;
  const { status } = await a.result(a.session.fetch('/api'));
  assert.deepEqual({ status, refreshes: sent('refresh_token') }, { status: 200, refreshes: 2 });
});
