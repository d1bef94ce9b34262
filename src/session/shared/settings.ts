import { invalidSetting } from '../../oidc/errors.js';
import { aliasIn, isOrganizationScope } from '../../oidc/organizations.js';
import { wordsIn } from '../../oidc/values.js';
import type { PageLocation } from '../../platform/ports.js';
import { appUrl, checkOptions, DURATION } from './check-options.js';
import { attributeName, textOf } from './options.js';
import type { LogEntry, RequestOptions, SessionOptions } from './types.js';

/** The parsed options. The default of an optional field is chosen when a login or logout begins. */
export interface Settings {
  issuer: string;
  discovery: boolean;
  clientId: string;
  redirectUri?: string;
  postLogoutRedirectUri?: string;
  silentRedirectUri?: string;
  scope?: string;
  /** An alias, or `*` for the one that the user has chosen. */
  organization?: string;
  credentials: RequestCredentials;
  mode: 'manual' | 'check-sso' | 'login-required';
  storage: 'session' | 'local' | 'memory';
  renew: 'auto' | 'active' | 'on-demand';
  flow?: 'redirect' | 'popup';
  idpHint?: string;
  loginHint?: string;
  uiLocales?: string;
  acrValues: string;
  /** Whole seconds. */
  maxAge?: string;
  prompt: string;
  params: Record<string, string>;
  apiOrigins: string[];
  dpop: boolean;
  par: boolean;
  /** A number is the seconds between checks, on top of `focus`. */
  recheck: 'focus' | 'never' | number;
  /** Seconds; 0 is off. */
  idleTimeout: number;
  idleWarning: number;
  debug: boolean | ((entry: LogEntry) => void);
}

type Name = keyof SessionOptions;

/** These options apply only to the element or caller that has them. All others apply to the whole session. */
const OWN: string[] = [
  'mode',
  'flow',
  'idpHint',
  'loginHint',
  'uiLocales',
  'acrValues',
  'maxAge',
  'prompt',
] satisfies Name[];

export const OPTION_NAMES = [
  ...OWN,
  ...([
    'config',
    'url',
    'realm',
    'issuer',
    'clientId',
    'redirectUri',
    'postLogoutRedirectUri',
    'silentRedirectUri',
  ] satisfies Name[]),
  ...([
    'scope',
    'organization',
    'credentials',
    'storage',
    'renew',
    'apiOrigins',
    'dpop',
    'par',
    'params',
  ] satisfies Name[]),
  ...(['recheck', 'idleTimeout', 'idleWarning', 'debug'] satisfies Name[]),
];

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600 };

const only = (options: SessionOptions, keep: (name: string, value: unknown) => boolean): SessionOptions =>
  Object.fromEntries(Object.entries(options).filter(([name, value]) => keep(name, value)));

export const ownOptions = (options: SessionOptions): RequestOptions & Pick<SessionOptions, 'mode'> =>
  only(options, (name) => OWN.includes(name));

export const sharedOptions = (options: SessionOptions): SessionOptions =>
  only(options, (name) => !OWN.includes(name));

/** A caller's options over those that its `config` has yielded. An attribute that was removed is `null`, and does not count. */
export function withLoaded(loaded: SessionOptions | undefined, options: SessionOptions): SessionOptions {
  return options.config && loaded
    ? { ...options, ...loaded, ...only(options, (_, value) => value != null) }
    : options;
}

/** Keycloak silently drops a longer parameter. */
const MAX_LENGTH = 4000;

/** Throws for the first text that is too long to be meant. */
export function checkLengths(options: object = {}): void {
  const [name, value] =
    Object.entries(options).find(([, each]) => typeof each === 'string' && each.length > MAX_LENGTH) ?? [];
  if (name) throw invalidSetting(attributeName(name), value, `at most ${MAX_LENGTH} characters`);
}

/** The seconds in a duration, or `undefined` for anything else. */
export function secondsIn(value: unknown): number | undefined {
  const [, count, unit = ''] = DURATION.exec(textOf(value) ?? '') ?? [];
  return count ? Number(count) * (UNIT_SECONDS[unit.toLowerCase()] ?? 1) : undefined;
}

/** Parses the options and fills in the defaults. Throws an error that names the attribute. */
export function parseSettings(options: SessionOptions, page: PageLocation): Settings {
  checkLengths(options);
  const issuer = checkOptions(options, page);
  const text = (name: Name): string | undefined => textOf(options[name]);
  const words = (name: Name): string[] => wordsIn(text(name));
  const keyword = <Key extends Name & keyof Settings>(name: Key): Settings[Key] | undefined =>
    text(name)?.toLowerCase() as Settings[Key] | undefined;
  const flag = (name: Name): boolean => options[name] != null && text(name)?.toLowerCase() !== 'false';
  const url = (name: Name): string | undefined => {
    const value = text(name);
    return value && (appUrl(value, page) ?? new URL(value, page.url()).href);
  };
  const { params, debug } = options;
  const organization = text('organization') ?? aliasIn(words('scope'));
  if (organization && /[\s,]/.test(organization))
    throw invalidSetting('organization', organization, 'one alias, or *');
  // The scope for the organization is added when a login begins.
  const scopes = words('scope').map((each) => (organization && isOrganizationScope(each) ? 'openid' : each));
  const maxAge = secondsIn(options.maxAge);
  const idleTimeout = secondsIn(options.idleTimeout) ?? 0;

  return {
    issuer,
    discovery: !!text('issuer'),
    clientId: text('clientId') as string,
    redirectUri: url('redirectUri'),
    postLogoutRedirectUri: url('postLogoutRedirectUri'),
    silentRedirectUri: url('silentRedirectUri'),
    scope: scopes.length ? [...new Set(['openid', ...scopes])].join(' ') : undefined,
    organization,
    credentials: keyword('credentials') ?? 'same-origin',
    mode: keyword('mode') ?? 'manual',
    storage: keyword('storage') ?? 'session',
    renew: keyword('renew') ?? 'auto',
    flow: keyword('flow'),
    idpHint: text('idpHint'),
    loginHint: text('loginHint'),
    uiLocales: text('uiLocales'),
    acrValues: words('acrValues').join(' '),
    maxAge: maxAge === undefined ? undefined : `${Math.floor(maxAge)}`,
    prompt: words('prompt').join(' ').toLowerCase(),
    params: Object.fromEntries(
      new URLSearchParams(typeof params === 'string' ? params.trim() : (params ?? {})),
    ),
    apiOrigins: (text('apiOrigins') ? words('apiOrigins') : [page.url()]).map((each) => new URL(each).origin),
    dpop: flag('dpop'),
    par: flag('par'),
    recheck: secondsIn(options.recheck) || (keyword('recheck') === 'never' ? 'never' : 'focus'),
    idleTimeout,
    idleWarning: Math.min(secondsIn(options.idleWarning) ?? 60, idleTimeout / 2),
    debug: typeof debug === 'function' ? debug : flag('debug'),
  };
}
