import assert from 'node:assert/strict';
import { scenario } from '../simulation/scenario.mjs';

scenario("every tab gets the server's words for a session that ended there", {}, async ({ a, b, settle }) => {
  await a.do('logout in another app');
  await a.do('renew');
  await settle();
  const [detail] = a.heard('signed-out');
  assert.deepEqual(
    [detail.reason, detail.error, detail.error_description],
    ['expired', 'invalid_grant', 'Session not active'],
  );
  assert.match(detail.hint, /ended on the server/);
  assert.deepEqual(b.heard('signed-out'), [detail]);
});

scenario(
  'the cause outlasts the redirect that tries to recover the session',
  {},
  async ({ world, a, b, c, settle }) => {
    for (const tab of [a, b, c]) await tab.do('close');
    await a.do('logout in another app');
    await world.wait(100);
    await a.open();
    await settle();
    assert.equal(a.heard('signed-out')[0].error_description, 'Session not active');
  },
);

scenario('an emptied database is not blamed on another tab', {}, async ({ world, a, settle }) => {
  world.database.clear();
  await a.do('renew');
  await settle();
  const [{ reason, hint }] = a.heard('signed-out');
  assert.deepEqual([reason, /cleared IndexedDB/.test(hint)], ['expired', true]);
  world.signal(world.tabs[1].page, 'wake');
  world.signal(world.tabs[2].page, 'wake');
});

scenario(
  'the log has decisions, states, requests, locks and swallowed errors, and no secret',
  { debug: true },
  async ({ world, a, settle }) => {
    await a.do('offline or online');
    await world.wait(50, true);
    await a.do('offline or online');
    await a.do('fetch');
    await a.do('logout');
    await settle();
    const log = world.log.join('\n');
    for (const line of [
      /decision: exchange, because/,
      /state: signed-out .*logout\(\)/,
      /request: POST \S+token \(authorization_code\): 200/,
      /lock: Got the refresh lock/,
      /error: The scheduled refresh failed: network_error/,
    ])
      assert.match(log, line);
    assert.deepEqual(
      [...world.server.logins.keys()].filter((secret) => log.includes(secret)),
      [],
    );
    assert.doesNotMatch(log, /x{20}/, 'a verifier, a state or a nonce');
  },
);

scenario('nothing is logged unless debug is on', {}, async ({ world }) => assert.deepEqual(world.log, []));
