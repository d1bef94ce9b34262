import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { root } from '../../demo/lib/project.mjs';

/** Runs the command with these variables added to the environment. */
export const cliWith = (variables, ...args) =>
  new Promise((resolve) => {
    const env = { ...process.env, KEYCLOAK_ACCESS_TOKEN: '', ...variables };
    execFile(
      process.execPath,
      [join(root, 'dist/lib/cli/main.js'), ...args],
      { env },
      (error, stdout, stderr) => resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });

export const cli = (...args) => cliWith({}, ...args);

/** `problems` has the status of every check that did not pass, but for the one that needs a token. */
export async function doctor(...args) {
  const { code, stdout } = await cli('doctor', '--json', ...args);
  const { checks } = JSON.parse(stdout);
  const problems = checks
    .filter(({ id, status }) => status !== 'pass' && id !== 'full-scope')
    .map(({ id, status }) => [id, status]);
  return { code, checks, problems: Object.fromEntries(problems) };
}
