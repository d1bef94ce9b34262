// Reads what apps pass to methods, by the same rules as attributes.
import { invalidSetting } from '../../oidc/errors.js';
import { parseUrl } from '../../oidc/url.js';
import { isText, textOf } from '../../oidc/values.js';
import type { PageLocation } from '../../platform/ports.js';
import { NEED_NAMES, unknownNeed } from '../shared/names.js';
import { mergeOptions } from '../shared/options.js';
import {
  appUrl,
  attributeName,
  checkLength,
  LOGIN_OPTIONS,
  parseOptions,
  secondsIn,
} from '../shared/settings.js';
import type { GetTokenOptions, LoginOptions, LogoutOptions, Needs } from '../shared/types.js';
import { strengthOf, type AuthenticationStrength } from './strength.js';

/** `appState` and the URL to return to wait in `sessionStorage`, which holds about 5 MB for the whole origin. */
const MAX_STORED_LENGTH = 100_000;

/** Takes only the known options, so that an event from `onClick={login}` counts as none. */
const pick = <T>(options: unknown, names: string[]): T =>
  mergeOptions(
    {},
    Object.fromEntries(names.map((name) => [name, (options as Record<string, unknown> | null)?.[name]])),
  ) as T;

export const loginOptionsIn = (options: unknown): LoginOptions => pick(options, LOGIN_OPTIONS);

export const logoutOptionsIn = (options: unknown): LogoutOptions =>
  pick(options, ['local', 'postLogoutRedirectUri']);

/** Throws for a value that is not a text, a number, a URL or a list of texts. */
function checkTypes(options: object): void {
  const isPlain = (value: unknown): boolean =>
    value == null || value instanceof URL || ['string', 'number'].includes(typeof value);
  for (const [name, value] of Object.entries(options) as [string, unknown][])
    if (![value].flat().every(isPlain)) throw invalidSetting(attributeName(name), typeof value, 'a text');
}

function checkLengths(options: object): void {
  for (const [name, value] of Object.entries(options)) checkLength(name, value);
}

function jsonLength(value: unknown): number {
  try {
    return (JSON.stringify(value) ?? '').length;
  } catch {
    throw invalidSetting('appState', typeof value, 'a value that JSON can hold');
  }
}

/** Throws for a login option that is invalid or too large. Returns the absolute `returnTo`. */
export function checkLoginOptions(
  { appState, params, returnTo, ...texts }: LoginOptions,
  page: PageLocation,
): string | undefined {
  checkTypes({ ...texts, returnTo });
  if (params != null && (typeof params !== 'object' || Array.isArray(params)))
    throw invalidSetting('params', typeof params, 'an object of texts');
  checkTypes(params ?? {});
  checkLengths({ ...params, ...texts });
  parseOptions({ ...texts, params }, page);
  for (const [name, length] of Object.entries({
    appState: jsonLength(appState),
    returnTo: textOf(returnTo)?.length ?? 0,
  }))
    if (length > MAX_STORED_LENGTH)
      throw invalidSetting(name, `${length} characters long`, `at most ${MAX_STORED_LENGTH}`);
  const url = returnTo == null ? undefined : appUrl(returnTo, page);
  if (returnTo != null && !url) throw invalidSetting('returnTo', returnTo, "a URL on this page's origin");
  return url;
}

export function parseTokenOptions({
  force,
  minValidity,
}: GetTokenOptions): Required<GetTokenOptions> & { minValidity: number } {
  checkTypes({ minValidity });
  const seconds =
    typeof minValidity === 'number' && !Number.isNaN(minValidity) ? minValidity : secondsIn(minValidity ?? 0);
  if (seconds === undefined)
    throw invalidSetting('minValidity', `${minValidity}`, 'seconds, or 90s, 15m, 2h');
  return { force: !!force, minValidity: seconds };
}

/** Reads the arguments of `getHeaders()`. */
export function parseTarget(
  url: unknown,
  method: unknown,
  page: PageLocation,
): { url: string; method: string } {
  if (!(url instanceof URL || (isText(url) && parseUrl(url, page.base()))))
    throw invalidSetting('url', isText(url) ? url : typeof url, "a request's URL");
  if (!isText(method) || !/^[a-z-]+$/i.test(method))
    throw invalidSetting('method', isText(method) ? method : typeof method, 'an HTTP method');
  return { url: new URL(url, page.base()).href, method: method.toUpperCase() };
}

export type ParsedNeeds = AuthenticationStrength & Omit<Needs, keyof AuthenticationStrength>;

/** Throws for needs that cannot be read, so that they let nobody in. */
export function parseNeeds(needs: unknown, page: PageLocation): ParsedNeeds {
  if (needs != null && (typeof needs !== 'object' || Array.isArray(needs)))
    throw invalidSetting('needs', typeof needs, `an object with ${NEED_NAMES.join(', ')}`);
  const { roles, anyRole, acrValues, maxAge, returnTo, ...others } = (needs ?? {}) as Needs;
  const [unknown] = Object.keys(mergeOptions({}, others));
  if (unknown !== undefined) throw unknownNeed(unknown);
  checkTypes({ roles, anyRole, acrValues, maxAge });
  checkLengths({ roles, anyRole });
  const asRoles = (given?: Needs['roles']): Needs['roles'] =>
    given == null || typeof given === 'string' ? given : [given].flat().map(String);
  return {
    roles: asRoles(roles),
    anyRole: asRoles(anyRole),
    ...strengthOf(parseOptions({ acrValues, maxAge }, page)),
    returnTo,
  };
}
