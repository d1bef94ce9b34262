import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { run } from '../../demo/lib/project.mjs';
import { folderOf } from '../support/app-stage.mjs';
import { startDev } from '../support/dev.mjs';
import { stage } from '../support/stage.mjs';

describe("the manual's recipes for tests", () => {
  const npx = (args, env) =>
    run('npx', args, {
      cwd: folderOf('testing'),
      quiet: true,
      env: { ...process.env, NO_COLOR: '1', ...env },
    });

  test('run under Jest', async () => assert.match(await npx(['jest']), /Tests: +3 passed/));
  test('run under Vitest', async () => assert.match(await npx(['vitest', 'run']), /Tests +3 passed/));

  test('run under Playwright, with one login for parallel workers under rotation', async (t) => {
    const { app, proxy } = await stage(t, {
      realm: {},
      user: { username: 'demo', password: 'demo', firstName: 'Demo' },
    });
    assert.match(await npx(['playwright', 'test'], { APP_URL: app.origin }), /4 passed/);
    assert.deepEqual(
      [proxy.calls.filter(({ form }) => form.password).length, proxy.of('refresh').length],
      [1, 12],
    );
  });

  test('run under Playwright on keycloak-login dev', async (t) =>
    assert.match(await npx(['playwright', 'test'], { APP_URL: (await startDev(t)).origin }), /4 passed/));
});
