import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from './http.mjs';
import { adminLogin } from './keycloak-admin.mjs';
import { keycloakHome, withProgress } from './keycloak-download.mjs';
import { start } from './project.mjs';

const START_MS = 300_000;

function hasJava() {
  const java = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', 'java') : 'java';
  const { stderr } = spawnSync(java, ['-version'], { encoding: 'utf8' });
  return Number(/version "(\d+)/.exec(stderr)?.[1]) >= 17;
}

export const canRunKeycloak = () => Boolean(process.env.KEYCLOAK_URL) || hasJava();

/** The server at KEYCLOAK_URL, or else a new one on loopback that keeps its data in memory. */
export async function startKeycloak() {
  if (process.env.KEYCLOAK_URL) return { url: process.env.KEYCLOAK_URL.replace(/\/+$/, ''), async stop() {} };
  if (!hasJava()) throw new Error('Keycloak needs Java 17 or later. Install it, or set KEYCLOAK_URL.');

  const script = join(await keycloakHome(), 'bin', process.platform === 'win32' ? 'kc.bat' : 'kc.sh');
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const server = start(
    script,
    ['start-dev', '--db=dev-mem', '--http-host=127.0.0.1', `--http-port=${port}`],
    {
      stdio: ['ignore', 'pipe', 'pipe'],
      env: {
        ...process.env,
        KC_BOOTSTRAP_ADMIN_USERNAME: adminLogin.username,
        KC_BOOTSTRAP_ADMIN_PASSWORD: adminLogin.password,
        // The same, as versions before 26 name it.
        KEYCLOAK_ADMIN: adminLogin.username,
        KEYCLOAK_ADMIN_PASSWORD: adminLogin.password,
        // A short-lived server gains nothing from the optimising compiler, which costs a core.
        JAVA_OPTS_APPEND: `-XX:TieredStopAtLevel=1 ${process.env.JAVA_OPTS_APPEND ?? ''}`,
      },
    },
  );
  let log = '';
  for (const stream of [server.stdout, server.stderr])
    stream.on('data', (data) => (log = (log + data).slice(-4000)));
  const exited = once(server, 'exit');
  process.on('exit', () => server.kill());
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));

  await withProgress('Starting Keycloak', async () => {
    const deadline = Date.now() + START_MS;
    while (!(await fetch(`${url}/realms/master`).catch(() => {}))?.ok) {
      if (server.exitCode !== null || Date.now() > deadline)
        throw new Error(`Keycloak did not start.\n${log}`);
      await sleep(500);
    }
  });
  return {
    url,
    async stop() {
      server.kill();
      await exited;
    },
  };
}
