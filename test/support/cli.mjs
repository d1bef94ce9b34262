import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { root } from '../../demo/lib/project.mjs';

export const cli = (...args) =>
  new Promise((resolve) => {
    execFile(process.execPath, [join(root, 'dist/lib/cli/main.js'), ...args], (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });

/** `problems` has the status of every check that did not pass. */
export async function doctor(...args) {
  const { code, stdout } = await cli('doctor', '--json', ...args);
  const { checks } = JSON.parse(stdout);
  const problems = checks.filter(({ status }) => status !== 'pass').map(({ id, status }) => [id, status]);
  return { code, checks, problems: Object.fromEntries(problems) };
}
