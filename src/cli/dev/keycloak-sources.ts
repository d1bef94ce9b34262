// The places that Keycloak's archive can come from. Nothing here trusts what arrives.
import { execFile } from 'node:child_process';
import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Failure } from '../usage.js';

export const ARCHIVE = 'keycloak.tar.gz';

/** In the order in which curl reads them. */
const PROXY_VARIABLES = ['https_proxy', 'HTTPS_PROXY'];

/** Maven is a batch file on Windows, which needs a shell. */
export const run = (command: string, args: string[], cwd: string): Promise<unknown> =>
  promisify(execFile)(command, args, { cwd, shell: process.platform === 'win32' });

/** Why a program, a request or a file operation failed, in a few words. */
export function reasonOf(error: unknown): string {
  const { message, cause, stderr, syscall, path, code } = error as NodeJS.ErrnoException & {
    stderr?: string;
    cause?: { code?: string };
  };
  if (code === 'ENOENT' && syscall?.startsWith('spawn')) return `${path} is not installed`;
  return cause?.code ?? (stderr?.trim() || message).replace(/\n.*/s, '');
}

async function withMaven(version: string, folder: string): Promise<void> {
  const artifact = `org.keycloak:keycloak-quarkus-dist:${version}:tar.gz`;
  await run('mvn', ['-q', '-B', 'dependency:copy', `-Dartifact=${artifact}`, '-DoutputDirectory=.'], folder);
  await rename(join(folder, `keycloak-quarkus-dist-${version}.tar.gz`), join(folder, ARCHIVE));
}

async function withFetch(url: string, folder: string): Promise<void> {
  const { ok, status, body } = await fetch(url);
  if (!ok || !body) throw new Error(`status ${status}`);
  await writeFile(join(folder, ARCHIVE), body);
}

/** Node's `fetch` ignores the proxy variables, and curl follows them. */
async function withCurl(url: string, folder: string): Promise<void> {
  await run('curl', ['-fsSL', '--connect-timeout', '30', '-o', ARCHIVE, url], folder).catch(
    // curl's message can quote the proxy's URL, which may have a password.
    (error: unknown) => Promise.reject(new Error(reasonOf(error).replace(/\S*@/g, ''))),
  );
}

async function fromRelease(version: string, folder: string, mavenError?: string): Promise<string> {
  const url = `https://github.com/keycloak/keycloak/releases/download/${version}/keycloak-${version}.tar.gz`;
  const proxy = PROXY_VARIABLES.find((name) => process.env[name]);
  const source = proxy ? `${url} through the proxy in ${proxy}` : url;
  try {
    await (proxy ? withCurl : withFetch)(url, folder);
  } catch (error) {
    throw new Failure(
      `Could not download ${source} (${reasonOf(error)}). Check the connection, or set up Maven with a mirror.`,
      mavenError,
    );
  }
  return source;
}

/** Puts the archive into the folder, and resolves to the name of its source. Maven goes first, because it uses the company's mirror. */
export const fetchArchive = (version: string, folder: string): Promise<string> =>
  withMaven(version, folder).then(
    () => 'Maven',
    ({ stdout = '' }: { stdout?: string }) =>
      fromRelease(version, folder, /\[ERROR\].*/.exec(stdout)?.[0].replace('[ERROR]', 'Maven failed too:')),
  );
