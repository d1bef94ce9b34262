import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../../demo/lib/http.mjs';
import { root, start } from '../../demo/lib/project.mjs';
import { cleanUp } from './clean-up.mjs';
import { snippets } from './docs.mjs';

/** Starts a command that keeps running, and resolves to its output once it says how to stop it. */
export function startUntilReady(t, args, options) {
  const child = start(process.execPath, args, options);
  const closed = new Promise((resolve) => child.on('close', resolve));
  cleanUp(t, () => (child.kill(), closed));
  let output = '';
  return new Promise((resolve, reject) => {
    closed.then(() => reject(new Error(`The command has ended.\n${output}`)));
    child.stderr.on('data', (data) => (output += data));
    child.stdout.on('data', (data) => (output += data).includes('Ctrl-C') && resolve(output));
  });
}

/** `keycloak-login dev` in a new folder that has only the README's page. */
export async function startDev(t, ...flags) {
  const [folder, port, sitePort] = [
    await mkdtemp(join(tmpdir(), 'keycloak-login-')),
    await freePort(),
    await freePort(),
  ];
  cleanUp(t, () => rm(folder, { recursive: true }));
  const url = `http://localhost:${port}`;
  await writeFile(
    join(folder, 'index.html'),
    snippets('README.md', 'html')[0].replace('http://localhost:8080', url),
  );
  const args = [join(root, 'dist/lib/cli/main.js'), 'dev', '--port', port, '--site-port', sitePort, ...flags];
  const output = await startUntilReady(t, args.map(String), { cwd: folder });
  return { folder, output, url, issuer: `${url}/realms/myapp`, origin: `http://localhost:${sitePort}` };
}
