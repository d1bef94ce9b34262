import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rename, rm, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { cache, root, run } from '../../demo/lib/project.mjs';

/** The commit of the release that stored format 1. */
const FORMAT_1 = '859c9dfb5b5b5b32bf955d19bb079ca8d096df27';

/** That release's one file, built from git the first time. */
export async function releasedBundle() {
  const file = join(cache, `release-${FORMAT_1}.js`);
  if (!existsSync(file)) {
    await mkdir(cache, { recursive: true });
    const cwd = await mkdtemp(join(cache, 'release-'));
    const inside = (command, ...args) => run(command, args, { cwd, quiet: true });
    await run('git', ['archive', '--output', join(cwd, 'source.tar'), FORMAT_1], { quiet: true });
    await inside('tar', 'xf', 'source.tar');
    await symlink(join(root, 'node_modules'), join(cwd, 'node_modules'), 'junction');
    await inside('npm', 'run', 'build');
    await rename(join(cwd, 'dist', 'keycloak-login.js'), file);
    await rm(cwd, { recursive: true });
  }
  return readFile(file, 'utf8');
}
