// Unpacks Debian's chromium into the cache. It needs no root, and changes none of the system's apt files.
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cache, findProgram, run } from '../../demo/lib/project.mjs';

const FOLDER = join(cache, 'debian-chromium');

/** Chromium looks for its resources beside its binary, so both are unpacked even if the system has them. */
const PACKAGES = ['chromium', 'chromium-common'];

const WRAPPER = `#!/bin/sh
here=$(dirname "$0")
for folder in "$here"/lib/*-linux-* "$here"/usr/lib/*-linux-* "$here"/usr/lib/*-linux-*/pulseaudio; do
  [ -d "$folder" ] && export LD_LIBRARY_PATH="$folder\${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
done
[ -e /etc/fonts/fonts.conf ] || export FONTCONFIG_FILE="$here/fonts.conf"
exec "$here/usr/lib/chromium/chromium" "$@"
`;

/** For a system without fontconfig, where Chromium would find no font. */
const FONTS = `<fontconfig>
  <dir>/usr/share/fonts</dir>
  <dir prefix="relative">usr/share/fonts</dir>
  <cachedir prefix="xdg">fontconfig</cachedir>
</fontconfig>
`;

/** The system's hooks are left out, because they act on the system's own lists and archives. */
const aptSettings = (folder) => `
Dir::State::lists "${folder}/lists";
Dir::Cache "${folder}";
Dir::Cache::archives "${folder}/archives";
Debug::NoLocking "true";
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
`;

/** Downloads the browser and the dependencies that the system lacks. Resolves to the packages' files. */
async function download(folder) {
  const [settings, archives] = [join(folder, 'apt.conf'), join(folder, 'archives')];
  for (const name of ['lists', 'archives']) await mkdir(join(folder, name, 'partial'), { recursive: true });
  await writeFile(settings, aptSettings(folder));
  const apt = (...args) => run('apt-get', ['-c', settings, '-q', ...args], { quiet: true });
  await apt('update');
  // This fails on Ubuntu, which has no chromium-common, and whose chromium only installs a snap.
  await apt('install', '--download-only', '--reinstall', '--no-install-recommends', '--yes', ...PACKAGES);
  return (await readdir(archives))
    .filter((file) => file.endsWith('.deb'))
    .map((file) => join(archives, file));
}

export const hasApt = () => Boolean(findProgram('apt-get') && findProgram('dpkg'));

export const DEBIAN_CHROMIUM = join(FOLDER, 'chromium');

/** Resolves to the wrapper's path. Rejects if apt has no real chromium, or if that does not start. */
export async function unpackDebianChromium() {
  await mkdir(cache, { recursive: true });
  // The folder gets its name last, so that an interrupted run leaves no half of a browser.
  const work = await mkdtemp(`${FOLDER}-`);
  const unpacked = join(work, 'unpacked');
  try {
    await mkdir(unpacked);
    for (const file of await download(work)) await run('dpkg', ['-x', file, unpacked], { quiet: true });
    await writeFile(join(unpacked, 'fonts.conf'), FONTS);
    await writeFile(join(unpacked, 'chromium'), WRAPPER, { mode: 0o755 });
    await run(join(unpacked, 'chromium'), ['--version'], { quiet: true });
    // Another run may have finished first.
    if (!existsSync(DEBIAN_CHROMIUM)) await rename(unpacked, FOLDER);
    return DEBIAN_CHROMIUM;
  } finally {
    await rm(work, { recursive: true });
  }
}
