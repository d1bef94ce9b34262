import assert from 'node:assert/strict';
import { scenario } from '../simulation/scenario.mjs';
import { respond } from '../simulation/server.mjs';

scenario(
  'a 503 across a refresh is one error, backs off, and recovers with no click',
  {},
  async ({ world, a, b, c }) => {
    for (const tab of [b, c]) await tab.do('close');
    const times = [];
    world.fault = () => (times.push(world.now), respond(503));
    await world.wait(45, true);
    while (times.length < 3) await world.wait(0.5, true);
    assert.equal(a.session.status, 'signed-in');
    world.fault = undefined;
    await world.wait(times[2] + 3.9 - world.now, true);
    assert.equal(a.heard('token').length, 1, 'the third wait is at least four seconds');
    await world.wait(10, true);
    assert.deepEqual(
      a.heard('auth-error').map(({ code, recoverable }) => [code, recoverable]),
      [['server_error', true]],
    );
    assert.deepEqual([a.heard('token').length, a.session.error, a.heard('signed-out')], [2, null, []]);
  },
);

scenario(
  'a page that loads in an outage with an expired token is still signed in',
  {},
  async ({ world, a, b, c, settle, sent }) => {
    for (const tab of [b, c]) await tab.do('close');
    world.fault = () => respond(503);
    await world.wait(61, true);
    assert.equal(await a.result(a.session.getToken()), 'server_error');
    await a.open();
    await settle();
    assert.deepEqual([a.session.status, a.session.tokens], ['signed-in', null]);
    world.fault = undefined;
    await world.wait(30, true);
    assert.deepEqual([a.heard('token').length, a.heard('auth-error').length, sent('auth')], [1, 1, 1]);
  },
);

scenario('a new tab is signed in while a refresh hangs in another', {}, async ({ world, a, b, settle }) => {
  const { access_token } = a.session.tokens;
  world.fault = () => {};
  const hanging = a.session.getToken({ force: true }).catch(({ code }) => code);
  await settle();
  await b.open();
  assert.equal(await b.result(b.session.getToken()), access_token);
  world.fault = undefined;
  await world.wait(15, true);
  assert.equal(await hanging, 'timeout');
});

scenario('a refresh works after the app has edited the user', {}, async ({ a }) => {
  const { user, tokens } = a.session;
  Object.assign(user, { sub: 'edited', self: user });
  assert.match(await a.result(a.session.getToken({ force: true })), /^access/);
  assert.deepEqual([a.session.user.sub, a.session.tokens === tokens], ['ann', false]);
});
