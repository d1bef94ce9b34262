import { cp, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { install, root, run } from './project.mjs';

export const FRAMEWORKS = ['vue', 'angular', 'svelte', 'react'];

const apps = join(root, 'demo', 'frameworks');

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
  await run('npm', ['run', 'build', ...args], { cwd: join(apps, name), quiet: true });
  return join(apps, name, 'dist', configuration);
}
