import assert from 'node:assert/strict';
import { scenario } from '../simulation/scenario.mjs';
import { jwt } from '../support/generated.mjs';

scenario('three tabs that force a refresh at once send one', {}, async ({ a, b, c, settle, sent }) => {
  for (const tab of [a, b, c]) await tab.do('renew');
  await settle();
  assert.deepEqual(
    [sent('refresh_token'), new Set([a, b, c].map(({ session }) => session.tokens.access_token)).size],
    [1, 1],
  );
});

scenario('tokens of a minute are refreshed every 45 seconds, by one tab', {}, async ({ world, sent }) => {
  await world.wait(4 * 45 + 1, true);
  assert.equal(sent('refresh_token'), 4);
});

scenario(
  'on-demand refreshes only when a token is asked for',
  { renew: 'on-demand' },
  async ({ world, a, sent }) => {
    const before = a.session.tokens.access_token;
    await world.wait(200, true);
    assert.equal(sent('refresh_token'), 0);
    assert.notEqual(await a.result(a.session.getToken()), before);
    assert.equal(sent('refresh_token'), 1);
  },
);

for (const [deadline, seconds] of [
  ['the time to refresh', 46],
  ['expiry', 300],
]) {
  scenario(`a page that slept past ${deadline} refreshes on waking`, {}, async ({ world, a, b, c, sent }) => {
    for (const tab of [b, c]) await tab.do('close');
    // The machine slept, and its timers with it.
    world.sleep(seconds);
    world.signal(world.tabs[0].page, 'wake');
    await world.wait(1, true);
    assert.deepEqual([sent('refresh_token'), a.session.tokens.expires_at > world.now], [1, true]);
  });
}

scenario(
  'an outage is reported once, and ends as soon as the connection is back',
  {},
  async ({ world, a, b, c }) => {
    for (const tab of [b, c]) await tab.do('close');
    await a.do('offline or online');
    await world.wait(200, true);
    assert.deepEqual(
      [a.session.status, a.heard('auth-error').map(({ code }) => code)],
      ['signed-in', ['network_error']],
    );
    await a.do('offline or online');
    await world.wait(0.1, true);
    assert.equal(a.session.error, null);
  },
);

scenario(
  'a page whose last refresh was lost recovers by a silent login',
  {},
  async ({ world, a, settleLocally, settle }) => {
    await a.do('renew');
    await settleLocally();
    await world.settle(0, { kinds: ['request'] });
    await a.open();
    await settle();
    assert.equal(world.server.logins.get(a.session.tokens.access_token).silent, true);
  },
);

scenario('the token goes only to api-origins', {}, async ({ a, sent }) => {
  assert.equal(await a.result(a.session.fetch('https://other.example/api')), 'origin_not_allowed');
  assert.equal(sent('api'), 0);
});

for (const [claim, value] of [
  ['sub', 'bob'],
  ['iss', 'https://other.example'],
]) {
  for (const where of ['id_token', 'access_token']) {
    scenario(`nothing is kept of a refresh whose ${where} has another ${claim}`, {}, async ({ world, a }) => {
      const { user } = a.session;
      const handle = world.server.handle.bind(world.server);
      const refreshTokens = [];
      const respondWith = (changes) => {
        world.fault = (call) => {
          refreshTokens.push(call.form.refresh_token);
          const response = handle(call);
          const body = JSON.parse(response.text);
          const changed = { ...body, ...changes };
          for (const token of [changed.access_token, changed.refresh_token])
            world.server.logins.set(token, world.server.logins.get(body.access_token));
          world.server.expiries.set(changed.access_token, world.now + 60);
          return { ...response, text: JSON.stringify(changed) };
        };
        return a.result(a.session.getToken({ force: true }));
      };
      const token = (claims) => jwt({ alg: 'RS256' }, { ...user, ...claims });
      await respondWith({ access_token: token() });
      const foreign = { id_token: undefined, [where]: token({ [claim]: value }), refresh_token: 'foreign' };
      assert.match(await respondWith(foreign), /^invalid_(id_token|response)$/);
      await respondWith({ id_token: undefined });
      world.fault = undefined;
      assert.equal(refreshTokens.includes('foreign'), false);
    });
  }
}
