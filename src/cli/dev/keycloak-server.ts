import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../usage.js';
import { DEFAULT_ADMIN, type AdminLogin } from './keycloak-admin.js';
import { keycloakHome, withProgress, type Release } from './keycloak-download.js';
import { listen } from './loopback.js';
import type { RunningProvider } from './provider.js';

const START_MS = 300_000;

export function hasJava(): boolean {
  const java = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', 'java') : 'java';
  const { stderr } = spawnSync(java, ['-version'], { encoding: 'utf8' });
  return Number(/version "(\d+)/.exec(stderr)?.[1]) >= 17;
}

/** Starts a Keycloak on loopback that keeps its data in memory. Port 0 takes a free one. */
export async function startKeycloak(
  wanted: number,
  { release, admin = DEFAULT_ADMIN }: { release?: Release; admin?: AdminLogin } = {},
): Promise<RunningProvider> {
  if (!hasJava()) throw new Failure('Keycloak needs Java 17 or later. Install it, or set JAVA_HOME.');
  // The port is held during the download, so that a busy port fails before the wait.
  const held = await listen((_, response) => response.writeHead(503).end(), wanted, '--port');
  const home = await keycloakHome(release).finally(() => held.stop());
  const isWindows = process.platform === 'win32';
  const script = isWindows ? `"${join(home, 'bin', 'kc.bat')}"` : join(home, 'bin', 'kc.sh');
  const server = spawn(
    script,
    ['start-dev', '--db=dev-mem', '--http-host=127.0.0.1', `--http-port=${held.port}`],
    {
      shell: isWindows,
      stdio: ['ignore', 'pipe', 'pipe'],
      env: {
        ...process.env,
        KC_BOOTSTRAP_ADMIN_USERNAME: admin.username,
        KC_BOOTSTRAP_ADMIN_PASSWORD: admin.password,
        // The names of these two variables before Keycloak 26.
        KEYCLOAK_ADMIN: admin.username,
        KEYCLOAK_ADMIN_PASSWORD: admin.password,
        // A short-lived server gains nothing from the optimising compiler, which costs a core.
        JAVA_OPTS_APPEND: `-XX:TieredStopAtLevel=1 ${process.env.JAVA_OPTS_APPEND ?? ''}`,
      },
    },
  );
  let log = '';
  for (const stream of [server.stdout, server.stderr])
    stream.on('data', (data) => {
      log = `${log}${data}`.slice(-4000);
    });
  const exited = once(server, 'exit');
  process.on('exit', () => server.kill());
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));

  const url = `http://127.0.0.1:${held.port}`;
  await withProgress('Starting Keycloak', async () => {
    const deadline = Date.now() + START_MS;
    while (!(await fetch(`${url}/realms/master`).catch(() => undefined))?.ok) {
      if (server.exitCode !== null || Date.now() > deadline)
        throw new Failure('Keycloak did not start.', log);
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
