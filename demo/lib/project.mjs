// Runs before anything is installed, so it imports only Node's own modules.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'keycloak-login');

const windows = process.platform === 'win32';

/** The full path of the first of these programs that is on PATH. */
export function findProgram(...names) {
  const endings = windows ? ['.exe', '.cmd'] : [''];
  const folders = (process.env.PATH ?? '').split(delimiter);
  return names
    .flatMap((name) => folders.flatMap((folder) => endings.map((ending) => join(folder, name + ending))))
    .find((path) => existsSync(path));
}

/** `spawn`, also for the batch files that npm, Maven and Keycloak are on Windows. */
export function start(command, args, options) {
  const shell = windows && !command.endsWith('.exe');
  const quote = (text) => (shell && text.includes(' ') ? `"${text}"` : text);
  return spawn(quote(command), args.map(quote), { cwd: root, shell, ...options });
}

/** Runs a command to its end. With `quiet` its output is returned, and shown only if it fails. */
export function run(command, args, { quiet, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const child = start(command, args, { stdio: quiet ? ['ignore', 'pipe', 'pipe'] : 'inherit', ...options });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream?.on('data', (data) => (output += data));
    child.on('error', reject);
    child.on('close', (code) =>
      code === 0 ? resolve(output) : reject(new Error(`${command} ${args.join(' ')} failed.\n${output}`)),
    );
  });
}

/** Installs a folder's locked dependencies, unless they are there already. */
export async function install(folder = root) {
  const stamp = join(folder, 'node_modules', '.lockfile-hash');
  const hash = createHash('sha256')
    .update(readFileSync(join(folder, 'package-lock.json')))
    .digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === hash) return;
  const npm = (...args) => run('npm', args, { cwd: folder, quiet: true });
  // With no stamp, someone may have run `npm install` themselves.
  if (existsSync(stamp) || !(await npm('ls', '--include=dev').catch(() => false))) {
    console.log(`Installing dependencies in ${folder}`);
    await npm('ci', '--include=dev', '--ignore-scripts', '--prefer-offline');
  }
  writeFileSync(stamp, hash);
}

/** Runs a task unless the source is as it was when the task last ran. `npm run build` removes the stamps with dist/. */
async function unlessUnchanged(name, task) {
  const configuration = readdirSync(root).filter((file) =>
    /^(package|tsconfig|rollup|custom-elements)/.test(file),
  );
  const sources = readdirSync(join(root, 'src'), { recursive: true }).map((file) => join('src', file));
  const hash = createHash('sha256');
  for (const file of [...configuration, ...sources].filter((each) => /\.\w+$/.test(each)).sort())
    hash.update(file).update(readFileSync(join(root, file)));
  const [stamp, digest] = [join(root, 'dist', `.${name}-stamp`), hash.digest('hex')];
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  await task();
  writeFileSync(stamp, digest);
}

/** Writes dist/lib only, which is all that the quick tests need. The type check is a stage of its own. */
export const compile = () =>
  unlessUnchanged('compile', () =>
    run('npx', ['tsc', '--noCheck', '--declaration', 'false', '--declarationMap', 'false']),
  );

export const build = () =>
  unlessUnchanged('build', async () => {
    console.log('Building');
    await run('npm', ['run', 'build'], { quiet: true });
    await unlessUnchanged('compile', () => {});
  });
