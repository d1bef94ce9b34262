import { randomBytes } from 'node:crypto';
import type { AuthError } from '../oidc/errors.js';
import { resolveIssuer } from '../oidc/issuer.js';
import { escapeUrl, parseUrl } from '../oidc/url.js';
import { isText, textOf, wordsIn } from '../oidc/values.js';
import { inScope, type CheckedClient, type ClientUrls } from './check.js';
import { parseDev, type DevOptions } from './dev/arguments.js';
import { SECRET_VARIABLE, type ProxyOptions } from './oauth2-proxy.js';
import type { ClientOptions, RealmOptions } from './realm.js';
import { describeRole, parseRole, rolesInScope, type Role } from './roles.js';
import { TOKEN_VARIABLE } from './scope-check.js';
import { audiencesIn, flag, list, parse, realmName, required, text, UsageError } from './usage.js';

export const HELP = `Usage:
  keycloak-login dev [folder] [options]
  keycloak-login config --realm R --client-id C --redirect-uri U [options]
  keycloak-login doctor --url U --realm R --client-id C --redirect-uri U [options]

  --redirect-uri U  An exact address of the app. May be repeated.
  --post-logout-redirect-uri U
                    Where logout may end as well. May be repeated.

dev starts a provider for development only, and serves the folder (default: this one).
  --port N          The provider's port. Default: 8080.
  --site-port N     The folder's port. Default: 3000.
  --realm R, --client-id C
                    Default: myapp and myapp-frontend.
  --user NAME[:ROLE,...]
                    A user whose password is the name. May be repeated. A client's
                    role is client:role. Default: demo:admin and guest.
  --audience A      As for config.
  --keycloak        Use real Keycloak, which is downloaded once. Needs Java 17.

config prints a realm file for Keycloak to import.
  --client-only     Print only the client, for "Import client". Needs no --realm.
  --role R          Create this role, and let tokens carry it. They carry no other
                    role of yours. A client's role is client:role. May be repeated.
  --audience A      Name this API in the access tokens' aud. May be repeated.
  --organizations   Turn Keycloak's Organizations on in the realm.
  --step-up         Add a second level of authentication, which asks for an OTP.
  --dpop, --par     Require DPoP-bound tokens, or pushed authorization requests.
  --backend oauth2-proxy
                    Write a confidential client, and leave rotation off. The secret
                    is ${SECRET_VARIABLE}, or else a new one.
  --print proxy-yaml, --print proxy-toml
                    Print one of oauth2-proxy's two files instead. Needs --backend,
                    Keycloak's --url, and the app's server as --upstream.

doctor checks a running server. It needs no credentials and changes nothing.
With one of the app's tokens in ${TOKEN_VARIABLE}, it checks the client's scope too.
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

export type Command =
  | { name: 'help' | 'version' }
  | { name: 'dev'; options: DevOptions }
  | { name: 'config'; realm?: string; client: ClientOptions; options: RealmOptions; notes: string[] }
  | { name: 'proxy-yaml' | 'proxy-toml'; proxy: ProxyOptions }
  | { name: 'doctor'; target: CheckedClient; json?: boolean; strict?: boolean };

const SHARED = {
  realm: text,
  'client-id': text,
  'redirect-uri': list,
  'post-logout-redirect-uri': list,
  dpop: flag,
  par: flag,
} as const;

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

function issuerIn({ url, realm, issuer }: Partial<Record<'url' | 'realm' | 'issuer', string>>): string {
  try {
    return resolveIssuer(url?.trim(), realm?.trim(), issuer?.trim());
  } catch (error) {
    throw new UsageError(`--${(error as AuthError).hint}`);
  }
}

const CONFIG = {
  ...SHARED,
  'client-only': flag,
  role: list,
  audience: list,
  organizations: flag,
  'step-up': flag,
  backend: text,
  print: text,
  url: text,
  upstream: text,
} as const;

/** Flags that exclude each other, with the reason. */
const CONFLICTS: [keyof typeof CONFIG, keyof typeof CONFIG, string][] = [
  ['organizations', 'client-only', 'is a setting of the realm'],
  ['step-up', 'client-only', 'is a setting of the realm'],
  ['dpop', 'backend', 'is unknown to oauth2-proxy'],
  ['par', 'backend', 'is unknown to oauth2-proxy'],
];

/** A client's file cannot hold scope mappings, so they are left to the user. */
function scopeNote(clientId: string, roles: Role[]): string {
  const names = [...new Set(rolesInScope(roles).map(describeRole))].join(', ');
  return `After the import, assign the roles that tokens should carry in ${inScope({ clientId })}: ${names}.`;
}

function parseConfig(args: string[]): Command {
  const { values } = parse({ args, options: CONFIG });
  const { backend, print, dpop, par } = values;
  for (const [name, other, reason] of CONFLICTS)
    if (values[name] && values[other])
      throw new UsageError(`--${name} ${reason}, so it cannot go with --${other}.`);
  if (backend !== undefined && backend !== 'oauth2-proxy')
    throw new UsageError(`--backend is "${backend}". Use oauth2-proxy.`);
  const audiences = audiencesIn(values.audience);
  const roles = (values.role ?? []).map((value) => parseRole('role', value));
  const realm = values['client-only'] && !print ? undefined : realmName(values.realm);
  const clientId = required('client-id', values['client-id']);
  const urls = clientUrls(values);
  const stray = urls.redirectUris.find(
    (uri) => !/^\/.+\/callback$/.test(uri.slice(new URL(uri).origin.length)),
  );
  if (backend && stray)
    throw new UsageError(
      `--redirect-uri is "${stray}". Use the proxy's, such as https://app.example.com/oauth2/callback.`,
    );

  if (print !== undefined) {
    if (!backend || (print !== 'proxy-yaml' && print !== 'proxy-toml'))
      throw new UsageError(
        `--print is "${print}". Use proxy-yaml or proxy-toml, with --backend oauth2-proxy.`,
      );
    const upstream = exactUrl('upstream', values.upstream ?? '');
    return {
      name: print,
      proxy: { issuer: issuerIn(values), clientId, redirectUri: urls.redirectUris[0], upstream },
    };
  }
  if (!backend && (values.url ?? values.upstream))
    throw new UsageError('--url and --upstream go only with --backend.');
  const given = process.env[SECRET_VARIABLE];
  const secret = backend && (given || randomBytes(24).toString('hex'));
  const notes = [
    !realm && scopeNote(clientId, roles),
    backend &&
      !given &&
      `The output has a new secret under "secret". Give it to the proxy as ${SECRET_VARIABLE}.`,
    backend &&
      !realm &&
      'Turn "Revoke Refresh Token" off in Realm settings > Tokens, or raise "Refresh Token Max Reuse".',
  ];
  return {
    name: 'config',
    realm,
    options: { organizations: values.organizations, stepUp: values['step-up'] },
    client: { clientId, audiences, roles, ...urls, dpop, par, secret },
    notes: notes.filter(isText),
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
  const { values } = parse({ args, options });
  const { url, realm, confidential, dpop, par, json, strict } = values;
  if (values.issuer && (url || realm))
    throw new UsageError('Give --issuer, or --url and --realm, but not both.');

  const issuer = issuerIn(values);
  const clientId = required('client-id', values['client-id']);
  const scopes = wordsIn(values.scope);
  const accessToken = textOf(process.env[TOKEN_VARIABLE]);
  const target = { issuer, clientId, ...clientUrls(values), scopes, confidential, dpop, par, accessToken };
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
  if (name === 'dev') return { name, options: parseDev(rest) };
  if (name === 'config') return parseConfig(rest);
  if (name === 'doctor') return parseDoctor(rest);
  throw new UsageError(
    `${name ? `"${name}" is no command` : 'A command is missing'}. Use dev, config or doctor.`,
  );
}
