import { createWriteStream, existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { cache, findProgram, run } from './project.mjs';

const PINNED_VERSION = '26.7.3';

async function withMaven(version, folder) {
  const artifact = `org.keycloak:keycloak-quarkus-dist:${version}:tar.gz`;
  const args = ['-q', '-B', 'dependency:copy', `-Dartifact=${artifact}`, `-DoutputDirectory=${folder}`];
  await run('mvn', args, { cwd: folder, quiet: true });
  return `keycloak-quarkus-dist-${version}.tar.gz`;
}

async function fromRelease(version, folder) {
  const file = `keycloak-${version}.tar.gz`;
  const url = `https://github.com/keycloak/keycloak/releases/download/${version}/${file}`;
  const response = await fetch(url).catch((error) => ({ status: error.cause?.code }));
  if (!response.ok) throw new Error(`Could not download ${url} (${response.status}).`);
  await pipeline(response.body, createWriteStream(join(folder, file)));
  return file;
}

/** Prints a dot every two seconds until the task is done. */
export async function withProgress(title, task) {
  process.stdout.write(title);
  const timer = setInterval(() => process.stdout.write('.'), 2000);
  try {
    return await task();
  } finally {
    clearInterval(timer);
    console.log();
  }
}

/** The folder of an unpacked Keycloak, fetched into the cache the first time. */
export async function keycloakHome(version = process.env.KEYCLOAK_VERSION || PINNED_VERSION) {
  if (!/^\d+\.\d+\.\d+$/.test(version)) {
    throw new Error(`KEYCLOAK_VERSION is "${version}". Use a version such as ${PINNED_VERSION}.`);
  }
  const home = join(cache, `keycloak-${version}`);
  if (existsSync(home)) return home;

  await mkdir(cache, { recursive: true });
  // Unpacked aside and then moved, so that an interrupted download leaves no half server.
  const folder = await mkdtemp(join(cache, 'download-'));
  try {
    await withProgress(`Fetching Keycloak ${version} into ${cache}, once`, async () => {
      const file = await (findProgram('mvn') ? withMaven : fromRelease)(version, folder);
      await run('tar', ['xzf', file], { cwd: folder, quiet: true });
    });
    await rename(join(folder, `keycloak-${version}`), home);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
  return home;
}
