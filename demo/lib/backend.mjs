// Real oauth2-proxy and Redis, with the files that `keycloak-login config` prints.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from './http.mjs';
import { findProgram, start } from './project.mjs';

const PROGRAMS = {
  'oauth2-proxy':
    'from conda-forge (conda install -c conda-forge oauth2-proxy), with Homebrew, or from its releases on GitHub',
  'redis-server': 'with apt install redis-server, or brew install redis',
};

/** A sentence for each program that is not on PATH. */
export const missingPrograms = () =>
  Object.entries(PROGRAMS).flatMap(([name, how]) =>
    findProgram(name) ? [] : `${name} is not on PATH. Get it ${how}.`,
  );

export const newSecret = () => randomBytes(16).toString('hex');

/** Starts a server, and resolves to the function that stops it once `isUp` says so. */
async function startServer(name, args, env, isUp) {
  const server = start(findProgram(name), args, {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  let log = '';
  for (const stream of [server.stdout, server.stderr])
    stream.on('data', (data) => (log = (log + data).slice(-4000)));
  const [exited, kill] = [once(server, 'exit'), () => server.kill('SIGKILL')];
  process.on('exit', kill);
  while (!(await isUp(log))) {
    if (server.exitCode !== null) throw new Error(`${name} did not start.\n${log}`);
    await sleep(50);
  }
  return async () => {
    process.off('exit', kill);
    kill();
    await exited;
  };
}

export async function startRedis() {
  const port = await freePort();
  const args = ['--bind', '127.0.0.1', '--port', `${port}`, '--save', ''];
  const stop = await startServer('redis-server', args, {}, (log) => log.includes('Ready to accept'));
  return { url: `redis://127.0.0.1:${port}`, stop };
}

/** Instances with the same `cookieSecret` and Redis serve the same sessions. `edit` can change the YAML. */
export async function startOauth2Proxy({
  port,
  secret,
  cookieSecret,
  redisUrl,
  env,
  edit = (text) => text,
  ...options
}) {
  const { proxyToml, proxyYaml, SECRET_VARIABLE } = await import('../../dist/lib/cli/oauth2-proxy.js');
  const folder = await mkdtemp(join(tmpdir(), 'keycloak-login-'));
  const [yaml, toml] = ['proxy.yaml', 'proxy.toml'].map((name) => join(folder, name));
  await Promise.all([writeFile(yaml, edit(proxyYaml(options))), writeFile(toml, proxyToml(options))]);
  const variables = {
    [SECRET_VARIABLE]: secret,
    PROXY_ADDRESS: `127.0.0.1:${port}`,
    OAUTH2_PROXY_COOKIE_SECRET: cookieSecret,
    OAUTH2_PROXY_REDIS_CONNECTION_URL: redisUrl,
    ...env,
  };
  const isUp = () => fetch(`http://127.0.0.1:${port}/ping`).catch(() => false);
  return startServer('oauth2-proxy', ['--alpha-config', yaml, '--config', toml], variables, isUp).finally(
    () => rm(folder, { recursive: true }),
  );
}
