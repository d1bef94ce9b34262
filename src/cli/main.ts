#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { HELP, parseCommand, UsageError } from './arguments.js';
import { doctor } from './doctor.js';
import { clientConfig, realmConfig } from './realm.js';
import { jsonReport, printable, textReport } from './report.js';

function version(): string {
  const manifest = readFileSync(new URL('../../../package.json', import.meta.url), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

/** Resolves to the exit code. */
async function main(args: string[]): Promise<number> {
  const command = parseCommand(args);
  if (command.name === 'doctor') {
    const { target, json, strict } = command;
    const checks = await doctor(target);
    const colour = process.stdout.isTTY && process.stdout.hasColors();
    console.log(json ? jsonReport(checks) : textReport(checks, target, colour));
    return checks.some(({ status }) => status === 'fail' || (strict && status === 'warn')) ? 1 : 0;
  }
  if (command.name === 'config') {
    const { realm, client, organizations } = command;
    console.log(
      JSON.stringify(realm ? realmConfig(realm, client, organizations) : clientConfig(client), null, 2),
    );
  } else console.log(command.name === 'help' ? HELP : version());
  return 0;
}

try {
  process.exitCode = await main(process.argv.slice(2));
} catch (error) {
  if (!(error instanceof UsageError)) throw error;
  console.error(`keycloak-login: ${printable(error.message)}\nSee keycloak-login --help.`);
  process.exitCode = 2;
}
