// The table of settings. The element's properties, the keys of a config file and every other list come from it.
import { invalidSetting } from '../../oidc/errors.js';
import { isSecure, parseUrl, sameOrigin } from '../../oidc/url.js';
import { isText, textOf, wordsIn } from '../../oidc/values.js';
import type { PageLocation } from '../../platform/ports.js';
import type { LogEntry, SessionOptions } from './types.js';

interface Input {
  /** The value as text, trimmed and never blank. */
  text: string;
  value: unknown;
  page: PageLocation;
  /** Throws an error that names the setting, its value and what is allowed. */
  refuse: (allowed: string, shown?: unknown) => never;
}

type Parser<T> = (input: Input) => T;

interface Setting {
  parse: Parser<unknown>;
  default?: unknown;
  /** What an attribute with no value means. */
  blank?: string;
  /** It says which session is meant. */
  names?: true;
  /** It stays with the element or caller that has it. The others apply to the whole session. */
  isOwn?: true;
  /** It can decide whether a page may use a session's tokens. */
  restricts?: true;
  /** Other words that people write for it. */
  otherWords?: string;
  /** What it cannot be beside `backend`: anything, or this value. */
  notWithBackend?: true | string;
}

/** Keycloak silently drops a longer parameter. */
const MAX_LENGTH = 4000;

/** Parameters that would weaken or redirect the flow, or avoid a check of the response. */
const RESERVED =
  /^(client_id|redirect_uri|state|nonce|response_(type|mode)|code_.*|request(_uri)?|dpop_jkt)$/;

export const attributeName = (option: string): string => option.replace(/[A-Z]/g, '-$&').toLowerCase();

/** Throws for a text that is too long to be meant. */
export function checkLength(name: string, value: unknown): void {
  if (isText(value) && value.length > MAX_LENGTH)
    throw invalidSetting(attributeName(name), value, `at most ${MAX_LENGTH} characters`);
}

/** The seconds in a duration, or `undefined` for anything else. */
export function secondsIn(value: unknown): number | undefined {
  const [, count, unit = ''] = /^(\d+(?:\.\d+)?) *([smh]?)$/.exec(textOf(value)?.toLowerCase() ?? '') ?? [];
  return count ? Number(count) * ({ m: 60, h: 3600 }[unit] ?? 1) : undefined;
}

/** A URL of this app, made absolute as a link's is. A `<base>` on another origin is only for assets. */
export const appUrl = (url: string, page: PageLocation): string | undefined =>
  sameOrigin(url, sameOrigin(page.base(), page.url()) ?? page.url());

const anyText: Parser<string> = ({ text }) => text;

const oneOf =
  <const Word extends string>(...words: Word[]): Parser<Word> =>
  ({ text, refuse }) =>
    words.find((word) => word === text.toLowerCase()) ?? refuse(words.join(', '));

const listOf =
  <T>(parse: Parser<T>): Parser<T[]> =>
  (input) =>
    wordsIn(input.text).map((text) => parse({ ...input, text }));

const duration =
  <const Word extends string = never>(...keywords: Word[]): Parser<number | NoInfer<Word>> =>
  ({ text, refuse }) =>
    secondsIn(text) ??
    keywords.find((word) => word === text.toLowerCase()) ??
    refuse([...keywords, 'seconds, or 90s, 15m, 2h'].join(', '));

/** In markup, a flag can be spelled with its own name. */
const flag =
  (name: string): Parser<boolean> =>
  (input) =>
    oneOf('true', 'false', name)(input) !== 'false';

const ownUrl: Parser<string> = ({ text, page, refuse }) =>
  (!text.includes('#') && appUrl(text, page)) || refuse(`a URL on ${new URL(page.url()).origin}, with no #`);

const anyUrl: Parser<string> = ({ text, page, refuse }) =>
  appUrl(text, page) ?? parseUrl(text, page.url())?.href ?? refuse('a URL');

const secureOrigin: Parser<string> = ({ text, refuse }) => {
  const url = parseUrl(text);
  return url && isSecure(url) && !text.includes('*') ? url.origin : refuse('HTTPS origins, with no *');
};

const alias: Parser<string> = ({ text, refuse }) => (/[\s,]/.test(text) ? refuse('one alias, or *') : text);

/** Leaves out the parameters that are `undefined` or `null`, which a query would spell out. */
export const withValues = (params?: object | null): Record<string, string> =>
  Object.fromEntries(Object.entries(params ?? {}).filter(([, value]) => value != null));

const parameters: Parser<Record<string, string>> = ({ text, value, refuse }) => {
  const isObject = typeof value === 'object';
  if (isObject ? Array.isArray(value) : !/^\??([^=&]+=[^&]*(&|$))*$/.test(text))
    refuse('name=value&name=value, or an object', value);
  const query = new URLSearchParams(isObject ? withValues(value) : text);
  for (const name of query.keys()) if (RESERVED.test(name)) refuse('another name', name);
  return Object.fromEntries(query);
};

const logger: Parser<boolean | ((entry: LogEntry) => void)> = (input) =>
  typeof input.value === 'function' ? (input.value as (entry: LogEntry) => void) : flag('debug')(input);

export const SETTINGS = {
  config: { parse: anyText, names: true },
  url: { parse: anyText, names: true, notWithBackend: true },
  realm: { parse: anyText, names: true, notWithBackend: true },
  issuer: { parse: anyText, names: true, notWithBackend: true },
  clientId: { parse: anyText, names: true, notWithBackend: true },
  backend: { parse: anyText, names: true },
  backendType: { parse: oneOf('oauth2-proxy'), names: true },
  backendParams: { parse: listOf(anyText) },
  redirectUri: { parse: ownUrl },
  postLogoutRedirectUri: { parse: anyUrl },
  silentRedirectUri: { parse: ownUrl, notWithBackend: true },
  scope: { parse: anyText, restricts: true, notWithBackend: true },
  organization: { parse: alias, otherWords: 'org tenant', restricts: true, notWithBackend: true },
  credentials: {
    parse: oneOf('same-origin', 'include', 'omit'),
    default: 'same-origin',
    notWithBackend: true,
  },
  mode: {
    parse: oneOf('manual', 'check-sso', 'login-required'),
    default: 'manual',
    otherWords: 'onLoad loginRequired',
    notWithBackend: 'check-sso',
    isOwn: true,
    restricts: true,
  },
  storage: {
    parse: oneOf('session', 'local', 'memory'),
    default: 'session',
    restricts: true,
    notWithBackend: true,
  },
  renew: { parse: oneOf('auto', 'active', 'on-demand'), default: 'active', notWithBackend: true },
  flow: { parse: oneOf('redirect', 'popup'), isOwn: true, notWithBackend: 'popup' },
  idpHint: { parse: anyText, isOwn: true },
  loginHint: { parse: anyText, isOwn: true },
  uiLocales: { parse: anyText, isOwn: true },
  acrValues: { parse: anyText, otherWords: 'acr', isOwn: true, restricts: true },
  maxAge: { parse: duration(), isOwn: true, restricts: true },
  prompt: {
    parse: listOf(oneOf('none', 'login', 'consent', 'select_account', 'create')),
    isOwn: true,
    notWithBackend: 'none',
  },
  apiOrigins: { parse: listOf(secureOrigin) },
  dpop: { parse: flag('dpop'), blank: 'true', default: false, restricts: true, notWithBackend: true },
  par: { parse: flag('par'), blank: 'true', default: false, notWithBackend: true },
  params: { parse: parameters, default: {} },
  recheck: { parse: duration('focus', 'never'), default: 'focus' },
  idleTimeout: {
    parse: duration('off'),
    otherWords: 'idle',
    default: 'off',
    restricts: true,
    notWithBackend: true,
  },
  idleWarning: { parse: duration(), default: 60, notWithBackend: true },
  reauth: { parse: flag('reauth'), blank: 'true', default: false, notWithBackend: true },
  debug: { parse: logger, blank: 'true', default: false },
} as const satisfies Record<keyof SessionOptions, Setting>;

type Table = typeof SETTINGS;
export type SettingName = keyof Table;

export const SETTING_NAMES = Object.keys(SETTINGS) as SettingName[];

/** What `login()` takes. */
export const LOGIN_OPTIONS = [
  'redirectUri',
  'scope',
  'flow',
  'idpHint',
  'loginHint',
  'acrValues',
  'maxAge',
  'prompt',
  'uiLocales',
  'returnTo',
  'action',
  'appState',
  'params',
];

export const settingOf = (name: string): Setting | undefined =>
  Object.hasOwn(SETTINGS, name) ? SETTINGS[name as SettingName] : undefined;

export type ParsedOptions = {
  [Name in SettingName]:
    ReturnType<Table[Name]['parse']> | (Table[Name] extends { default: unknown } ? never : undefined);
};

/** Spaces, letter case and trailing slashes are tolerated. Throws an error that names the attribute. */
export function parseOption(name: SettingName, options: SessionOptions, page: PageLocation): unknown {
  const setting: Setting = SETTINGS[name];
  const value: unknown = options[name];
  const text = textOf(value) ?? (value != null && setting.blank);
  const refuse = (allowed: string, shown: unknown = text): never => {
    throw invalidSetting(attributeName(name), shown, allowed);
  };
  checkLength(name, value);
  if (!text) return setting.default;
  const parsed = setting.parse({ text, value, page, refuse });
  const banned = textOf(options.backend) && setting.notWithBackend;
  const isBanned = banned === true ? parsed && parsed !== 'off' : banned && [parsed].flat().includes(banned);
  return isBanned ? refuse('it only without backend, which cannot honour it') : parsed;
}

export const parseOptions = (options: SessionOptions, page: PageLocation): ParsedOptions =>
  Object.fromEntries(SETTING_NAMES.map((name) => [name, parseOption(name, options, page)])) as ParsedOptions;

/** For an attribute that is no setting of the session. The first word is the default. */
export function parseKeyword<const Word extends string>(
  name: string,
  value: unknown,
  ...words: [Word, ...Word[]]
): Word {
  const text = textOf(value)?.toLowerCase() ?? words[0];
  const known = words.find((word) => word === text);
  if (!known) throw invalidSetting(name, value, words.join(', '));
  return known;
}
