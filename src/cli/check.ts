import { quote } from '../oidc/errors.js';
import type { ServerResponse } from './keycloak-client.js';

export interface ClientUrls {
  redirectUris: [string, ...string[]];
  /** Where logout ends, if not at a redirect URI. */
  logoutUris: string[];
}

/** The set-up that `doctor` is asked about. */
export interface CheckedClient extends ClientUrls {
  issuer: string;
  clientId: string;
  scopes: string[];
  confidential?: boolean;
  dpop?: boolean;
  par?: boolean;
  /** One of the client's, whose roles show its scope. */
  accessToken?: string;
}

/** A placeholder for an attacker's site in a parameter or header. It is never contacted. */
export const FOREIGN_HOST = 'keycloak-login-doctor.invalid';

/** In the order of the report. */
export const CHECK_IDS = [
  'realm',
  'issuer',
  'https',
  'client',
  'public-client',
  'standard-flow',
  'redirect-uri',
  'redirect-wildcard',
  'web-origins',
  'pkce-required',
  'pkce-s256',
  'implicit-flow',
  'password-grant',
  'logout-uri',
  'scope',
  'par',
  'dpop',
  'full-scope',
] as const;

export type CheckId = (typeof CHECK_IDS)[number];

export interface Finding {
  status: 'pass' | 'warn' | 'fail' | 'skip';
  message: string;
  fix: string | null;
}

export interface Check extends Finding {
  id: CheckId;
}

/** The finding, or a promise of it, for each check that could run. */
export type Findings = Partial<Record<CheckId, Finding | Promise<Finding>>>;

export const pass = (message: string): Finding => ({ status: 'pass', message, fix: null });
export const skip = (message: string): Finding => ({ status: 'skip', message, fix: null });
export const warn = (message: string, fix: string): Finding => ({ status: 'warn', message, fix });
export const fail = (message: string, fix: string): Finding => ({ status: 'fail', message, fix });

/** The finding for a response that settles nothing. Without an OAuth error it is not from Keycloak, so something blocked the check. */
export const inconclusive = ({ status, error, description }: ServerResponse): Finding =>
  error && status !== 403
    ? skip(`The server answered ${quote(description || error)}, which does not tell.`)
    : warn(
        `Could not be checked: the server answered ${status}.`,
        'Run doctor from where no firewall or filter stands before Keycloak.',
      );

/** Merges the findings for several URLs: the worst status, with the messages and fixes of that status. */
export async function combine(findings: (Finding | Promise<Finding>)[]): Promise<Finding> {
  const verdicts = await Promise.all(findings.map((each) => Promise.resolve(each)));
  const status =
    (['fail', 'warn', 'skip'] as const).find((each) => verdicts.some((verdict) => verdict.status === each)) ??
    'pass';
  const joined = (field: 'message' | 'fix'): string =>
    [
      ...new Set(verdicts.filter((verdict) => verdict.status === status).map((verdict) => verdict[field])),
    ].join(' ');
  return { status, message: joined('message'), fix: joined('fix') || null };
}

/** A place on the client's Settings tab in the admin console. */
export const inSettings = ({ clientId }: CheckedClient, section: string): string =>
  `Clients > ${clientId} > Settings > ${section}`;

/** The place in the admin console that says which roles the client's tokens carry. */
export const inScope = ({ clientId }: Pick<CheckedClient, 'clientId'>): string =>
  `Clients > ${clientId} > Client scopes > ${clientId}-dedicated > Scope`;

/** The base URL and the realm's name, where the issuer has Keycloak's form. */
export function splitIssuer(issuer: string): [url: string, realm: string] | undefined {
  const [, url, realm] = /^(.*)\/realms\/([^/]+)$/.exec(issuer) ?? [];
  return url && realm
    ? [url, new URLSearchParams(`=${realm.replaceAll('+', '%2B')}`).get('') ?? realm]
    : undefined;
}
