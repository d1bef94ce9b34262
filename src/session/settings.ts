import { AuthError, invalidSetting } from '../protocol/errors.js';
import { resolveIssuer } from '../protocol/provider.js';
import { isSecure, parseUrl, sameOrigin } from '../protocol/url.js';
import type { SessionOptions } from './types.js';

/** The options, understood and with their defaults. */
export type Settings = ReturnType<typeof parseSettings>;

const attributeName = (option: string): string => option.replace(/[A-Z]/g, '-$&').toLowerCase();

/** `options` over `base`. An undefined option changes nothing; `null` brings back the default. */
export const mergeOptions = <T extends SessionOptions>(base: SessionOptions, options: T): T =>
  ({
    ...base,
    ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
  }) as T;

/** An address of this app, made absolute. */
export function appAddress(name: string, value: string): string {
  const address = sameOrigin(value, location.href);
  if (!address) throw invalidSetting(name, value, `an address on this page's origin, ${location.origin}`);
  return address;
}

function requireHttps(url: URL | undefined, name: string): void {
  if (!url || !isSecure(url)) {
    throw new AuthError('insecure_context', `Serve ${name} over HTTPS. Plain HTTP works on localhost only.`);
  }
}

/** Takes the options as people paste them, or throws an error that names the attribute. */
// eslint-disable-next-line @typescript-eslint/explicit-module-boundary-types -- Settings is derived from it
export function parseSettings(options: SessionOptions) {
  type Name = keyof SessionOptions;
  const text = (name: Name): string | undefined => String(options[name] ?? '').trim() || undefined;
  const words = (name: Name): string[] => text(name)?.match(/[^\s,]+/g) ?? [];
  const refuse = (name: Name, allowed: string): never => {
    throw invalidSetting(attributeName(name), text(name), allowed);
  };
  const keyword = <const T extends string>(name: Name, allowed: T[], value = text(name)): T =>
    allowed.find((word) => !value || word === value.toLowerCase()) ?? refuse(name, allowed.join(', '));
  // In markup a present flag is spelled "" or with its own name.
  const flag = (name: Name): boolean =>
    options[name] != null && keyword(name, ['true', 'false', name]) !== 'false';
  const address = (name: Name): string | undefined => {
    const value = text(name);
    if (value?.includes('#')) refuse(name, 'an address with no #');
    return value && appAddress(attributeName(name), value);
  };

  requireHttps(globalThis.isSecureContext ? parseUrl(location.href) : undefined, 'this page to a browser');
  const issuer = resolveIssuer(text('url'), text('realm'), text('issuer'));
  requireHttps(parseUrl(issuer), issuer);
  const maxAge = text('maxAge');
  if (maxAge && !/^\d+$/.test(maxAge)) refuse('maxAge', 'whole seconds');
  const redirectUri = address('redirectUri') ?? location.origin + location.pathname;
  const scopes = words('scope');

  return {
    issuer,
    discovery: !!text('issuer'),
    clientId: text('clientId') ?? refuse('clientId', 'the ID of a public client'),
    redirectUri,
    postLogoutRedirectUri: address('postLogoutRedirectUri') ?? redirectUri,
    scope: [...new Set(['openid', ...(scopes.length ? scopes : ['profile', 'email'])])].join(' '),
    mode: keyword('mode', ['manual', 'check-sso', 'login-required']),
    storage: keyword('storage', ['session', 'local', 'memory']),
    renew: keyword('renew', ['auto', 'active', 'on-demand']),
    flow: keyword('flow', ['redirect', 'popup']),
    idpHint: text('idpHint'),
    loginHint: text('loginHint'),
    uiLocales: text('uiLocales'),
    acrValues: words('acrValues').join(' '),
    maxAge,
    prompt: words('prompt')
      .map((word) => keyword('prompt', ['none', 'login', 'consent', 'select_account', 'create'], word))
      .join(' '),
    apiOrigins: (text('apiOrigins') ? words('apiOrigins') : [location.origin]).map((word) => {
      const url = parseUrl(word);
      return url && isSecure(url) && !word.includes('*')
        ? url.origin
        : refuse('apiOrigins', 'origins such as https://api.example.com');
    }),
    dpop: flag('dpop'),
    par: flag('par'),
  };
}
