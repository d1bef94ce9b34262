#!/usr/bin/env node
import { readFileSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { HELP, parseCommand } from './arguments.js';
import { dev } from './dev/index.js';
import { doctor } from './doctor.js';
import { proxyToml, proxyYaml } from './oauth2-proxy.js';
import { clientConfig, realmConfig } from './realm.js';
import { jsonReport, printable, textReport } from './report.js';
import { Failure, UsageError } from './usage.js';

function version(): string {
  const manifest = readFileSync(new URL('../../../package.json', import.meta.url), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

/** `console.log` ignores a write that fails, and would exit with 0 after writing part of a file. */
function print(text: string): void {
  if (process.stdout instanceof Socket) return console.log(text);
  try {
    writeFileSync(1, `${text}\n`);
  } catch (error) {
    throw new Failure(`The output could not be written (${(error as NodeJS.ErrnoException).code}).`);
  }
}

/** Resolves to the exit code. */
async function main(args: string[]): Promise<number> {
  const command = parseCommand(args);
  if (command.name === 'doctor') {
    const { target, json, strict } = command;
    const checks = await doctor(target);
    const colour = process.stdout.isTTY && process.stdout.hasColors();
    print(json ? jsonReport(checks) : textReport(checks, target, colour));
    return checks.some(({ status }) => status === 'fail' || (strict && status === 'warn')) ? 1 : 0;
  }
  if (command.name === 'dev') await dev(command.options);
  else if (command.name === 'config') {
    const { realm, client, options, notes } = command;
    print(JSON.stringify(realm ? realmConfig(realm, client, options) : clientConfig(client), null, 2));
    for (const note of notes) console.error(printable(note));
  } else if ('proxy' in command)
    print((command.name === 'proxy-yaml' ? proxyYaml : proxyToml)(command.proxy));
  else print(command.name === 'help' ? HELP : version());
  return 0;
}

try {
  process.exitCode = await main(process.argv.slice(2));
} catch (error) {
  if (!(error instanceof Failure)) throw error;
  const isUsage = error instanceof UsageError;
  console.error(
    `keycloak-login: ${printable(error.message)}${isUsage ? '\nSee keycloak-login --help.' : ''}`,
  );
  if (error.details) console.error(error.details);
  // A server that has started would keep the process alive.
  process.exit(isUsage ? 2 : 1);
}
