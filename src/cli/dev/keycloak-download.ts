import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Failure } from '../usage.js';

const PINNED_VERSION = '26.7.3';
const ARCHIVE = 'keycloak.tar.gz';

/** Maven is a batch file on Windows, which needs a shell. */
const run = (command: string, args: string[], cwd: string): Promise<unknown> =>
  promisify(execFile)(command, args, { cwd, shell: process.platform === 'win32' });

/** Maven goes first, because it uses the company's mirror if one is configured. */
async function withMaven(version: string, folder: string): Promise<void> {
  const artifact = `org.keycloak:keycloak-quarkus-dist:${version}:tar.gz`;
  await run('mvn', ['-q', '-B', 'dependency:copy', `-Dartifact=${artifact}`, '-DoutputDirectory=.'], folder);
  await rename(join(folder, `keycloak-quarkus-dist-${version}.tar.gz`), join(folder, ARCHIVE));
}

async function fromRelease(version: string, folder: string, mavenOutput?: string): Promise<void> {
  const url = `https://github.com/keycloak/keycloak/releases/download/${version}/keycloak-${version}.tar.gz`;
  try {
    const { ok, status, body } = await fetch(url);
    if (!ok || !body) throw new Error(`status ${status}`);
    await writeFile(join(folder, ARCHIVE), body);
  } catch (error) {
    throw new Failure(
      `Could not download ${url} (${(error as Error).message}). Check the connection and KEYCLOAK_VERSION.`,
      mavenOutput,
    );
  }
}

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

/** The folder of an unpacked Keycloak, fetched into the cache the first time. */
export async function keycloakHome(
  version = process.env.KEYCLOAK_VERSION || PINNED_VERSION,
): Promise<string> {
  if (!/^\d+\.\d+\.\d+$/.test(version))
    throw new Failure(`KEYCLOAK_VERSION is "${version}". Use a version such as ${PINNED_VERSION}.`);
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'keycloak-login');
  const home = join(cache, `keycloak-${version}`);
  if (existsSync(home)) return home;

  await mkdir(cache, { recursive: true });
  // Unpacked in a temporary folder and then moved, so that an interrupted download leaves no partial install.
  const folder = await mkdtemp(join(cache, 'download-'));
  try {
    await withProgress(`Fetching Keycloak ${version} into ${cache}, once`, async () => {
      await withMaven(version, folder).catch(({ stdout }: { stdout?: string }) =>
        fromRelease(version, folder, stdout),
      );
      await run('tar', ['xzf', ARCHIVE], folder);
    });
    await rename(join(folder, `keycloak-${version}`), home);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
  return home;
}
