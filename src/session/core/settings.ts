import { checkParams } from '../../oidc/authorization-request.js';
import { wordsIn } from '../../oidc/bytes.js';
import { AuthError, invalidSetting } from '../../oidc/errors.js';
import { resolveIssuer } from '../../oidc/metadata.js';
import { isSecure, parseUrl, sameOrigin } from '../../oidc/url.js';
import type { PageLocation } from '../../platform/ports.js';
import type { LogEntry, RequestOptions, SessionOptions } from './types.js';

/** The parsed options. The default of an optional field is chosen when a login or logout begins. */
export interface Settings {
  issuer: string;
  discovery: boolean;
  clientId: string;
  redirectUri?: string;
  postLogoutRedirectUri?: string;
  scope?: string;
  mode: 'manual' | 'check-sso' | 'login-required';
  storage: 'session' | 'local' | 'memory';
  renew: 'auto' | 'active' | 'on-demand';
  flow?: 'redirect' | 'popup';
  idpHint?: string;
  loginHint?: string;
  uiLocales?: string;
  acrValues: string;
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

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600 };

export const attributeName = (option: string): string => option.replace(/[A-Z]/g, '-$&').toLowerCase();

const only = (options: SessionOptions, keep: (name: string, value: unknown) => boolean): SessionOptions =>
  Object.fromEntries(Object.entries(options).filter(([name, value]) => keep(name, value)));

export const ownOptions = (options: SessionOptions): RequestOptions & Pick<SessionOptions, 'mode'> =>
  only(options, (name) => OWN.includes(name));

export const sharedOptions = (options: SessionOptions): SessionOptions =>
  only(options, (name) => !OWN.includes(name));

/** `options` over `base`. An undefined option changes nothing; `null` brings back the default. */
export const mergeOptions = <T extends SessionOptions>(base: SessionOptions, options: T): T =>
  ({ ...base, ...only(options, (_, value) => value !== undefined) }) as T;

/** Whether the options say anything about which session they mean. */
export const namesSession = ({ url, realm, issuer, clientId }: SessionOptions): boolean =>
  [url, realm, issuer, clientId].some((value) => value != null);

/** The key of a session, in the page and in storage. */
export const sessionName = ({ issuer, clientId }: Settings): string => `${issuer} ${clientId}`;

/** A URL of this app, made absolute as a link's is. */
export function appUrl(name: string, value: string, place: PageLocation): string {
  const { origin } = new URL(place.url());
  // A <base> on another origin is for assets.
  const url = sameOrigin(value, sameOrigin(place.base(), origin) ?? place.url());
  if (!url) throw invalidSetting(name, value, `an address on this page's origin, ${origin}`);
  return url;
}

function requireHttps(url: URL | undefined, name: string): void {
  if (!url || !isSecure(url)) {
    throw new AuthError('insecure_context', `Serve ${name} over HTTPS. Plain HTTP works on localhost only.`);
  }
}

function parseParams(value: SessionOptions['params']): Settings['params'] {
  const isQuery = typeof value === 'string' && /^\??([^=&]+=[^&]*(&|$))*$/.test(value.trim());
  const isObject = typeof value === 'object' && !Array.isArray(value);
  if (value != null && !isQuery && !isObject)
    throw invalidSetting('params', value, 'name=value pairs joined by &');
  const params = Object.fromEntries(
    new URLSearchParams(typeof value === 'string' ? value.trim() : (value ?? {})),
  );
  checkParams(params);
  return params;
}

/** Parses the options, tolerating spaces, letter case and trailing slashes. Throws an error that names the attribute. */
export function parseSettings(options: SessionOptions, place: PageLocation): Settings {
  const text = (name: Exclude<Name, 'params'>): string | undefined =>
    String(options[name] ?? '').trim() || undefined;
  type Plain = Parameters<typeof text>[0];
  const words = (name: Plain): string[] => wordsIn(text(name));
  const refuse = (name: Plain, allowed: string): never => {
    throw invalidSetting(attributeName(name), text(name), allowed);
  };
  const keyword = <const T extends string>(name: Plain, allowed: T[], value = text(name)): T =>
    allowed.find((word) => !value || word === value.toLowerCase()) ?? refuse(name, allowed.join(', '));
  // In markup a present flag is spelled "" or with its own name.
  const flag = (name: Plain): boolean =>
    options[name] != null && keyword(name, ['true', 'false', name]) !== 'false';
  const url = (name: Plain): string | undefined => {
    const value = text(name);
    if (value?.includes('#')) refuse(name, 'an address with no #');
    return value && appUrl(attributeName(name), value, place);
  };
  const duration = (name: Plain, orKeyword = ''): number | undefined => {
    const [, count, unit = ''] = /^(\d+(?:\.\d+)?) *([smh]?)$/i.exec(text(name) ?? '') ?? [];
    if (count) return Number(count) * (UNIT_SECONDS[unit.toLowerCase()] ?? 1);
    return text(name) ? refuse(name, `${orKeyword}seconds, or a duration such as 90s, 15m or 2h`) : undefined;
  };

  requireHttps(place.isSecure() ? parseUrl(place.url()) : undefined, 'this page to a browser');
  const issuer = resolveIssuer(text('url'), text('realm'), text('issuer'));
  requireHttps(parseUrl(issuer), issuer);
  const clientId = text('clientId') ?? refuse('clientId', 'the ID of a public client');
  const maxAge = text('maxAge');
  if (maxAge && !/^\d+$/.test(maxAge)) refuse('maxAge', 'whole seconds');
  const recheck = text('recheck')?.toLowerCase() ?? 'focus';
  const idleTimeout = text('idleTimeout')?.toLowerCase() === 'off' ? 0 : (duration('idleTimeout') ?? 0);

  return {
    issuer,
    discovery: !!text('issuer'),
    clientId,
    redirectUri: url('redirectUri'),
    postLogoutRedirectUri: url('postLogoutRedirectUri'),
    scope: words('scope').length ? [...new Set(['openid', ...words('scope')])].join(' ') : undefined,
    mode: keyword('mode', ['manual', 'check-sso', 'login-required']),
    storage: keyword('storage', ['session', 'local', 'memory']),
    renew: keyword('renew', ['auto', 'active', 'on-demand']),
    flow: text('flow') ? keyword('flow', ['redirect', 'popup']) : undefined,
    idpHint: text('idpHint'),
    loginHint: text('loginHint'),
    uiLocales: text('uiLocales'),
    acrValues: words('acrValues').join(' '),
    maxAge,
    prompt: words('prompt')
      .map((word) => keyword('prompt', ['none', 'login', 'consent', 'select_account', 'create'], word))
      .join(' '),
    params: parseParams(options.params),
    apiOrigins: (text('apiOrigins') ? words('apiOrigins') : [place.url()]).map((word) => {
      const url = parseUrl(word);
      return url && isSecure(url) && !(text('apiOrigins') && word.includes('*'))
        ? url.origin
        : refuse('apiOrigins', 'origins such as https://api.example.com');
    }),
    dpop: flag('dpop'),
    par: flag('par'),
    recheck:
      recheck === 'focus' || recheck === 'never' ? recheck : duration('recheck', 'focus, never, ') || 'focus',
    idleTimeout,
    idleWarning: Math.min(duration('idleWarning') ?? 60, idleTimeout / 2),
    debug: typeof options.debug === 'function' ? options.debug : flag('debug'),
  };
}
