import { createHash } from 'node:crypto';
import { createReadStream, existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Failure } from '../usage.js';
import { ARCHIVE, fetchArchive, reasonOf, run } from './keycloak-sources.js';

export interface Release {
  version: string;
  /** Of the `.tar.gz`, which is the same file on GitHub and in Maven. */
  sha256: string;
}

export const PINNED_RELEASE: Release = {
  version: '26.7.3',
  sha256: '77657f30b7e90d70f727712ce1c967f430fd6a5e9f458d32d8c6df0635345f47',
};

/** Prints a dot every two seconds until the task is done. */
export async function withProgress<T>(title: string, task: () => Promise<T>): Promise<T> {
  process.stdout.write(title);
  const timer = setInterval(() => process.stdout.write('.'), 2000);
  try {
    return await task();
  } finally {
    clearInterval(timer);
    console.log();
  }
}

async function verify(file: string, { version, sha256 }: Release, source: string): Promise<void> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(file), hash);
  const actual = hash.digest('hex');
  if (actual !== sha256) {
    throw new Failure(
      `The file from ${source} is not Keycloak ${version}, and was deleted: its SHA-256 is ${actual}, not ${sha256}. Check for a network's sign-in page, a proxy or a mirror that replaces it.`,
    );
  }
}

/** Unpacks in a temporary folder and then moves the result, so that a failure leaves no partial install. */
async function install(release: Release, cache: string, home: string): Promise<void> {
  await mkdir(cache, { recursive: true });
  const folder = await mkdtemp(join(cache, 'download-'));
  try {
    await verify(join(folder, ARCHIVE), release, await fetchArchive(release.version, folder));
    await run('tar', ['xzf', ARCHIVE], folder);
    await rename(join(folder, `keycloak-${release.version}`), home);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** The folder of an unpacked Keycloak, fetched into the cache the first time. */
export async function keycloakHome(release = PINNED_RELEASE): Promise<string> {
  const { version, sha256 } = release;
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'keycloak-login');
  // The name has the hash, so that a folder from another archive, or from an unchecked one, is not used.
  const home = join(cache, `keycloak-${version}-${sha256.slice(0, 16)}`);
  if (existsSync(home)) return home;
  try {
    await withProgress(`Fetching Keycloak ${version} into ${cache}, once`, () =>
      install(release, cache, home),
    );
  } catch (error) {
    // Another process may have installed it meanwhile.
    if (existsSync(home)) return home;
    throw error instanceof Failure
      ? error
      : new Failure(`Could not install Keycloak in ${cache} (${reasonOf(error)}).`);
  }
  return home;
}
