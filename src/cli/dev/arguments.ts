import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseRole } from '../roles.js';
import { audiencesIn, flag, list, parse, realmName, required, text, UsageError } from '../usage.js';
import type { DevRealm, DevUser } from './realm.js';

export interface DevOptions extends DevRealm {
  folder: string;
  port: number;
  sitePort: number;
  keycloak?: boolean;
}

export const DEFAULT_USERS = ['demo:admin', 'guest'];

function portOf(name: string, value: string): number {
  if (/^\d{1,5}$/.test(value) && Number(value) > 0 && Number(value) < 65_536) return Number(value);
  throw new UsageError(`--${name} is "${value}". Use a number from 1 to 65535.`);
}

export function parseUser(value: string): DevUser {
  // Keycloak keeps names in lower case, and its default profile wants three characters.
  const [, name, named = ''] = /^([a-z\d][a-z\d._-]{2,63})(?::(.*))?$/.exec(value.trim()) ?? [];
  if (!name)
    throw new UsageError(
      `--user is "${value}". Use a name of three or more of a-z, 0-9, ., _ and -, and then any roles: ann:admin,shop:buyer.`,
    );
  const roles = named.split(',').filter(Boolean);
  return { name, roles: roles.map((role) => parseRole('user', role)) };
}

export function parseDev(args: string[]): DevOptions {
  const options = {
    port: text,
    'site-port': text,
    realm: text,
    'client-id': text,
    user: list,
    audience: list,
    keycloak: flag,
  };
  const { values, positionals } = parse({ args, options, allowPositionals: true });
  const [folder = '.', extra] = positionals;
  if (extra !== undefined) throw new UsageError(`"${extra}" is one folder too many.`);
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new UsageError(`"${folder}" is not a folder.`);

  const [port, sitePort] = [
    portOf('port', values.port ?? '8080'),
    portOf('site-port', values['site-port'] ?? '3000'),
  ];
  if (port === sitePort) throw new UsageError(`--port and --site-port are both ${port}. Change one.`);
  const users = (values.user ?? DEFAULT_USERS).map(parseUser);
  const twice = users.find(({ name }, index) => users.findIndex((each) => each.name === name) < index);
  if (twice)
    throw new UsageError(`--user names ${twice.name} twice. List the roles in one: ${twice.name}:a,b.`);
  const realm = realmName(values.realm ?? 'myapp');
  if (!/^\w[\w.-]*$/.test(realm) || realm === 'master')
    throw new UsageError(`--realm is "${realm}". Use letters, digits and dashes, and not master.`);
  return {
    folder: resolve(folder),
    port,
    sitePort,
    realm,
    clientId: required('client-id', values['client-id'] ?? 'myapp-frontend'),
    users,
    audiences: audiencesIn(values.audience),
    keycloak: values.keycloak,
  };
}
