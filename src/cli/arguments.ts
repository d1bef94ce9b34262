import { parseArgs, type ParseArgsConfig } from 'node:util';
import type { AuthError } from '../oidc/errors.js';
import { resolveIssuer } from '../oidc/issuer.js';
import { escapeUrl, parseUrl } from '../oidc/url.js';
import { wordsIn } from '../oidc/values.js';
import type { CheckedClient, ClientUrls } from './check.js';
import type { ClientOptions } from './realm.js';

export const HELP = `Usage:
  keycloak-login config --realm R --client-id C --redirect-uri U [options]
  keycloak-login doctor --url U --realm R --client-id C --redirect-uri U [options]

  --redirect-uri U  An exact address of the app. May be repeated.
  --post-logout-redirect-uri U
                    Where logout may end as well. May be repeated.

config prints a realm file for Keycloak to import.
  --client-only     Print only the client, for "Import client". Needs no --realm.
  --audience A      Name this API in the access tokens' aud. May be repeated.
  --organizations   Turn Keycloak's Organizations on in the realm.
  --dpop, --par     Require DPoP-bound tokens, or pushed authorization requests.

doctor checks a running server. It needs no credentials and changes nothing.
  --issuer I        Instead of --url and --realm.
  --scope S         Also check that these scopes exist.
  --confidential    The client is meant to have a secret.
  --dpop, --par     The app uses these attributes.
  --strict          Count a warning as a failure.
  --json            Print { "checks": [{ "id", "status", "message", "fix" }] }.

  -h, --help        Show this text.
  -v, --version     Show the version.

Exit code: 0 with no failure, 1 with one, 2 for bad usage.`;

const MAX_LENGTH = 4000;

export class UsageError extends Error {}

export type Command =
  | { name: 'help' | 'version' }
  | { name: 'config'; realm?: string; client: ClientOptions; organizations?: boolean }
  | { name: 'doctor'; target: CheckedClient; json?: boolean; strict?: boolean };

const text = { type: 'string' } as const;
const flag = { type: 'boolean' } as const;
const SHARED = {
  realm: text,
  'client-id': text,
  'redirect-uri': { type: 'string', multiple: true },
  'post-logout-redirect-uri': { type: 'string', multiple: true },
  dpop: flag,
  par: flag,
} as const;

function parse<const T extends ParseArgsConfig>(config: T): ReturnType<typeof parseArgs<T>>['values'] {
  try {
    return parseArgs(config).values;
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

function required(name: string, value?: string): string {
  if (!value?.trim()) throw new UsageError(`--${name} is missing.`);
  return value.trim();
}

/** In the form that a browser sends, which is what Keycloak compares. */
function exactUrl(name: string, value: string): string {
  const url = parseUrl(required(name, value));
  if (!url || /[*#]/.test(url.href) || url.username) {
    throw new UsageError(
      `--${name} is "${value}". Use an exact address such as https://app.example.com/callback, with no * or #.`,
    );
  }
  return escapeUrl(url.href);
}

function clientUrls(values: {
  'redirect-uri'?: string[];
  'post-logout-redirect-uri'?: string[];
}): ClientUrls {
  const all = (name: keyof typeof values, given = values[name] ?? []): string[] => [
    ...new Set(given.map((value) => exactUrl(name, value))),
  ];
  return {
    redirectUris: all('redirect-uri', values['redirect-uri'] ?? ['']) as ClientUrls['redirectUris'],
    logoutUris: all('post-logout-redirect-uri'),
  };
}

function parseConfig(args: string[]): Command {
  const audience = { type: 'string', multiple: true } as const;
  const values = parse({ args, options: { ...SHARED, 'client-only': flag, audience, organizations: flag } });
  if (values.organizations && values['client-only'])
    throw new UsageError('--organizations is a setting of the realm, so it cannot go with --client-only.');
  const audiences = [...new Set(values.audience?.map((name) => required('audience', name)))];
  const realm = values['client-only'] ? undefined : required('realm', values.realm);
  if (realm && /[\s/\\?#]/.test(realm))
    throw new UsageError(`--realm is "${realm}". Use a name with no space or /\\?#.`);
  const clientId = required('client-id', values['client-id']);
  return {
    name: 'config',
    realm,
    organizations: values.organizations,
    client: { clientId, audiences, ...clientUrls(values), dpop: values.dpop, par: values.par },
  };
}

function parseDoctor(args: string[]): Command {
  const options = {
    ...SHARED,
    url: text,
    issuer: text,
    scope: text,
    confidential: flag,
    strict: flag,
    json: flag,
  };
  const values = parse({ args, options });
  const { url, realm, confidential, dpop, par, json, strict } = values;
  if (values.issuer && (url || realm))
    throw new UsageError('Give --issuer, or --url and --realm, but not both.');

  let issuer;
  try {
    issuer = resolveIssuer(url?.trim(), realm?.trim(), values.issuer?.trim());
  } catch (error) {
    throw new UsageError(`--${(error as AuthError).hint}`);
  }
  const clientId = required('client-id', values['client-id']);
  const scopes = wordsIn(values.scope);
  const target = { issuer, clientId, ...clientUrls(values), scopes, confidential, dpop, par };
  return { name: 'doctor', target, json, strict };
}

export function parseCommand(args: string[]): Command {
  const [name, ...rest] = args;
  if (args.includes('--help') || args.includes('-h')) return { name: 'help' };
  if (args.includes('--version') || args.includes('-v')) return { name: 'version' };
  const tooLong = rest.findIndex((arg) => arg.length > MAX_LENGTH);
  if (tooLong >= 0) {
    const option = (rest[tooLong]?.startsWith('--') ? rest[tooLong] : rest[tooLong - 1])
      ?.split('=')[0]
      ?.slice(0, 40);
    throw new UsageError(`${option ?? 'An argument'} is too long. Use at most ${MAX_LENGTH} characters.`);
  }
  if (name === 'config') return parseConfig(rest);
  if (name === 'doctor') return parseDoctor(rest);
  throw new UsageError(`${name ? `"${name}" is no command` : 'A command is missing'}. Use config or doctor.`);
}
