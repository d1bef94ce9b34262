import { cp, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from './http.mjs';
import { install, root, run, start } from './project.mjs';

const apps = join(root, 'demo', 'frameworks');

/** The apps that a server of their own renders. The others are built to static files. */
export const SERVER_APPS = {
  next: [join(apps, 'node_modules/next/dist/bin/next'), 'start', '-H', '127.0.0.1'],
  nuxt: ['.output/server/index.mjs'],
};
export const FRAMEWORKS = [
  'vue',
  'angular',
  'svelte',
  'sveltekit',
  'react',
  'react-router',
  ...Object.keys(SERVER_APPS),
];

export const QUIET_TOOLS = {
  NEXT_TELEMETRY_DISABLED: '1',
  NUXT_TELEMETRY_DISABLED: '1',
  ASTRO_TELEMETRY_DISABLED: '1',
};

/** Packs the present build into a folder, and resolves to the tarball's name. */
async function pack(folder) {
  // Packing builds anew, which would delete dist/ while others use it.
  const copy = await mkdtemp(join(tmpdir(), 'keycloak-login-'));
  const manifest = JSON.parse(await readFile(join(root, 'package.json')));
  await writeFile(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  await cp(join(root, 'dist'), join(copy, 'dist'), { recursive: true });
  await run('npm', ['pack', '--pack-destination', folder], { cwd: copy, quiet: true });
  await rm(copy, { recursive: true });
  return `${manifest.name}-${manifest.version}.tgz`;
}

/** Installs the apps' dependencies, and the package itself from its tarball. */
export async function installApps() {
  await install(apps);
  const target = join(apps, 'node_modules', 'keycloak-login');
  await rm(target, { recursive: true, force: true });
  await mkdir(target);
  await run('tar', ['xzf', await pack(target), '--strip-components=1'], { cwd: target, quiet: true });
}

/** Type-checks and builds one app with its own compiler. Resolves to the folder to serve. */
export async function buildApp(name, configuration = '') {
  const args = configuration ? ['--', '--configuration', configuration] : [];
  await run('npm', ['run', 'build', ...args], {
    cwd: join(apps, name),
    quiet: true,
    env: { ...process.env, ...QUIET_TOOLS },
  });
  return join(apps, name, 'dist', configuration);
}

/** Starts the server of an app that has been built. */
export async function startAppServer(name, env, cwd = join(apps, name)) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const server = start(process.execPath, SERVER_APPS[name], {
    cwd,
    stdio: ['ignore', 'ignore', 'pipe'],
    env: { ...process.env, ...QUIET_TOOLS, PORT: port, HOST: '127.0.0.1', ...env },
  });
  // An inherited stream would keep a test runner waiting after it has killed this process.
  server.stderr.pipe(process.stderr, { end: false });
  process.on('exit', () => server.kill());
  while (!(await fetch(url).catch(() => {}))) {
    if (server.exitCode !== null) throw new Error(`The server of the ${name} app did not start.`);
    await sleep(100);
  }
  return { url, stop: () => server.kill() };
}
