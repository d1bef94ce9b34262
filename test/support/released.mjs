import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rename, rm, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { cache, root, run } from '../../demo/lib/project.mjs';

/** The commit of each earlier release. Both store format 1. */
export const RELEASES = {
  0.1: '859c9dfb5b5b5b32bf955d19bb079ca8d096df27',
  0.2: '4932d26f1b51bea0b76fcd1cf9e418040ce0e326',
};

/** A release's one file, built from git the first time. */
export async function releasedBundle(version) {
  const commit = RELEASES[version];
  const file = join(cache, `release-${commit}.js`);
  if (!existsSync(file)) {
    await mkdir(cache, { recursive: true });
    const cwd = await mkdtemp(join(cache, 'release-'));
    const inside = (command, ...args) => run(command, args, { cwd, quiet: true });
    await run('git', ['archive', '--output', join(cwd, 'source.tar'), commit], { quiet: true });
    await inside('tar', 'xf', 'source.tar');
    await symlink(join(root, 'node_modules'), join(cwd, 'node_modules'), 'junction');
    await inside('npm', 'run', 'build');
    await rename(join(cwd, 'dist', 'keycloak-login.js'), file);
    await rm(cwd, { recursive: true });
  }
  return readFile(file, 'utf8');
}
