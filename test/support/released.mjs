import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { cache, install, root, run } from '../../demo/lib/project.mjs';

/** The commit of each earlier release. All store format 1. */
export const RELEASES = {
  0.1: '859c9dfb5b5b5b32bf955d19bb079ca8d096df27',
  0.2: '4932d26f1b51bea0b76fcd1cf9e418040ce0e326',
  0.3: 'a9eb9826b2bb45b6219a76d38e67e8b1102e5541',
};

/** False in a source archive or a shallow clone. */
export const hasReleases = Object.values(RELEASES).every(
  (commit) => spawnSync('git', ['cat-file', '-e', `${commit}^{tree}`], { cwd: root }).status === 0,
);

/** The `dist` folder of a release. The first call builds it from git, with the packages in its own lock file. */
export async function releasedBuild(version) {
  const commit = RELEASES[version];
  const folder = join(cache, `dist-${commit}`);
  if (existsSync(folder)) return folder;

  await mkdir(cache, { recursive: true });
  const cwd = await mkdtemp(join(cache, 'release-'));
  try {
    await run('git', ['archive', '--output', join(cwd, 'source.tar'), commit], { quiet: true });
    await run('tar', ['xf', 'source.tar'], { cwd, quiet: true });
    await install(cwd);
    await run('npm', ['run', 'build'], { cwd, quiet: true });
    await rename(join(cwd, 'dist'), folder);
  } finally {
    await rm(cwd, { recursive: true });
  }
  return folder;
}
