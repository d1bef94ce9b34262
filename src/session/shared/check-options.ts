// What each option may be. `getSession()` throws at once for an invalid one, so this is part of its first stage.
import { AuthError, invalidSetting } from '../../oidc/errors.js';
import { resolveIssuer } from '../../oidc/issuer.js';
import { isSecure, parseUrl, sameOrigin } from '../../oidc/url.js';
import { wordsIn } from '../../oidc/values.js';
import type { PageLocation } from '../../platform/ports.js';
import { attributeName, textOf } from './options.js';
import type { SessionOptions } from './types.js';

export const DURATION = /^(\d+(?:\.\d+)?) *([smh]?)$/i;

/** A URL of this app, made absolute as a link's is. A `<base>` on another origin is only for assets. */
export const appUrl = (url: string, page: PageLocation): string | undefined =>
  sameOrigin(url, sameOrigin(page.base(), page.url()) ?? page.url());

const isSecureUrl = (text: string): boolean | undefined => {
  const url = parseUrl(text);
  return url && isSecure(url);
};

/** Parameters that would weaken or redirect the flow, or avoid a check of the response. */
const RESERVED =
  /^(client_id|redirect_uri|state|nonce|response_(type|mode)|code_.*|request(_uri)?|dpop_jkt)$/;

type Rule = [allowed: string, test: (text: string) => unknown];

const oneOf = (list: string): Rule => [list, (text) => wordsIn(list).includes(text.toLowerCase())];
const eachWord = ([allowed, test]: Rule): Rule => [
  allowed,
  (text) => wordsIn(text).every((word) => test(word)),
];
const duration = (keywords = ''): Rule => [
  `${keywords}seconds, or 90s, 15m, 2h`,
  (text) => DURATION.test(text) || oneOf(keywords)[1](text),
];
const ownUrl = (page: PageLocation): Rule => [
  `a URL on ${new URL(page.url()).origin}, with no #`,
  (text) => !text.includes('#') && appUrl(text, page),
];

// In markup, a flag can be spelled with its own name.
const rules = (page: PageLocation): Record<string, Rule> => ({
  mode: oneOf('manual, check-sso, login-required'),
  storage: oneOf('session, local, memory'),
  renew: oneOf('auto, active, on-demand'),
  flow: oneOf('redirect, popup'),
  credentials: oneOf('same-origin, include, omit'),
  dpop: oneOf('true, false, dpop'),
  par: oneOf('true, false, par'),
  debug: oneOf('true, false, debug'),
  prompt: eachWord(oneOf('none, login, consent, select_account, create')),
  maxAge: duration(),
  idleWarning: duration(),
  idleTimeout: duration('off, '),
  recheck: duration('focus, never, '),
  redirectUri: ownUrl(page),
  silentRedirectUri: ownUrl(page),
  postLogoutRedirectUri: ['a URL with no #', (text) => !text.includes('#') && parseUrl(text, page.url())],
  apiOrigins: eachWord(['HTTPS origins, with no *', (text) => !text.includes('*') && isSecureUrl(text)]),
  params: ['name=value&name=value', (text) => /^\??([^=&]+=[^&]*(&|$))*$/.test(text)],
});

/** Throws an error that names the first invalid option. Spaces, letter case and trailing slashes are tolerated. */
export function checkValues(options: SessionOptions, page: PageLocation): void {
  for (const [name, [allowed, test]] of Object.entries(rules(page))) {
    const value = options[name as keyof SessionOptions];
    // `params` may be an object, and `debug` a function.
    const text =
      value instanceof Object && !Array.isArray(value) && /^(params|debug)/.test(name) ? '' : textOf(value);
    if (text && !test(text)) throw invalidSetting(attributeName(name), text, allowed);
  }
  for (const name of new URLSearchParams(options.params ?? '').keys())
    if (RESERVED.test(name)) throw invalidSetting('params', name, 'another name');
}

/** `checkValues`, for options that also have to name a session. Returns its issuer. */
export function checkOptions(options: SessionOptions, page: PageLocation): string {
  const requireHttps = (url: string, name: string): void => {
    if (!isSecureUrl(url)) throw new AuthError('insecure_context', `Serve ${name} over HTTPS.`);
  };
  requireHttps(page.isSecure() ? page.url() : '', 'this page');
  const issuer = resolveIssuer(
    textOf(options.url),
    textOf(options.realm),
    textOf(options.issuer),
    page.url(),
  );
  requireHttps(issuer, issuer);
  if (!textOf(options.clientId)) throw invalidSetting('client-id', '', "a public client's ID");
  checkValues(options, page);
  return issuer;
}
