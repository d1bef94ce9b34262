// Finds our settings among the keys of a file, which may be the app's own or may have been written for another library.
import type { JsonObject } from '../../oidc/values.js';
import type { ConfigTools } from '../shared/engine.js';

/** What `keycloak.json`, keycloak-js, oidc-client-ts, oidc-spa and Angular's two libraries call our settings, as `plainName()` spells it. */
const OTHER_NAMES: Record<string, string[]> = {
  url: ['authserverurl'],
  clientId: ['resource'],
  issuer: ['authority', 'issueruri'],
  mode: ['onload', 'autologin'],
  scope: ['scopes'],
  redirectUri: ['redirecturl'],
  silentRedirectUri: ['silentcheckssoredirecturi'],
  params: ['extraqueryparams', 'customqueryparams', 'customparamsauthrequest'],
  dpop: ['dpopconfig', 'usedpop'],
  par: ['usepushedauthorisationrequests'],
  idleTimeout: ['idlesessionlifetimeinseconds'],
};

/** Their keys that none of our settings stands for. Outside a Keycloak section, any other unknown key is the app's. */
const UNUSED =
  /^(authority|checkloginiframe.*|silentchecksso.*|silentre(new|fresh).*|automaticsilentrenew|use(silentrefresh|refreshtoken|nonce)|pkcemethod|disablepkce|response(mode|type)|enablelogging|showdebuginformation|logoutmethod|messagereceivetimeout|loaduserinfo|monitorsession|sessionchecksenabled|clientsecret|metadata(url|seed)?|secureroutes|requirehttps|extra(tokenparams|headers)|revoke(tokens|accesstoken)onsignout|filterprotocolclaims|accesstokenexpiring.*|bearer(excludedurls|prefix)|enablebearerinterceptor|loaduserprofileatstartup)$/;

/** Keycloak's console writes these for its Java adapters, so their author has chosen nothing. */
const ADAPTER_KEYS =
  /^(sslrequired|publicclient|confidentialport|verifytokenaudience|useresourcerolemappings)$/;

export const isObject = (value: unknown): value is JsonObject =>
  value instanceof Object && !Array.isArray(value);

type Entry = [key: string, value: unknown];

/** An object's entries, and before them those of keycloak-angular's two parts. */
function entriesOf(object: JsonObject, isSection: boolean): Entry[] {
  const { config, initOptions, ...own } = object;
  const parts = [(isSection || initOptions) && config, initOptions, own];
  return parts
    .filter(isObject)
    .flatMap(Object.entries<unknown>)
    .filter(([, value]) => value != null);
}

/** Another library's value as ours. */
function translate(name: string, key: string, value: unknown): unknown {
  if (key === 'autologin') return value === true ? 'login-required' : undefined;
  // keycloak-js's name for the only flow that we have.
  if (name === 'flow' && value === 'standard') return undefined;
  // A keycloak.json has the secret of a confidential client there.
  if (name === 'credentials' && isObject(value)) return undefined;
  return name === 'dpop' && isObject(value) ? true : value;
}

/** The keys that stand for one setting. The first counts. */
function entriesFor(name: string, entries: Entry[], isSection: boolean, { plainName }: ConfigTools): Entry[] {
  const plain = plainName(name);
  const where = (fits: (key: string) => boolean): Entry[] => entries.filter(([key]) => fits(plainName(key)));
  // At the top, a single word such as `MODE` or `Organization` may well be the app's.
  const own = where((key) => key === plain).filter(([key]) => isSection || plain !== name || key === name);
  const other = where((key) => !!OTHER_NAMES[name]?.includes(key)).filter(
    ([, value]) => !isObject(value) || name === 'params' || name === 'dpop',
  );
  // As in `keycloakUrl` or `VITE_KEYCLOAK_URL`.
  const prefixed = where((key) => key.endsWith(`keycloak${plain}`));
  // A name that can only be Keycloak's goes first, because the file may use `url` for something of the app's.
  return name === 'url' || name === 'clientId'
    ? [...other, ...prefixed, ...own]
    : [...own, ...prefixed, ...other];
}

/** The settings among some entries, and the entries that are none. */
interface Found {
  options: JsonObject;
  rest: Entry[];
}

function pick(entries: Entry[], isSection: boolean, tools: ConfigTools): Found {
  const options: JsonObject = {};
  const rest = new Set(entries);
  for (const name of tools.names.filter((each) => each !== 'config')) {
    const found = entriesFor(name, entries, isSection, tools);
    for (const entry of found) rest.delete(entry);
    const [value] = found
      .flatMap(([key, given]) => [translate(name, tools.plainName(key), given)])
      .filter((each) => each !== undefined);
    if (value !== undefined) options[name] = value;
  }
  // Beside `url` and `realm`, an `authority` is for something else.
  if (options.url && options.realm && !entries.some(([key]) => key === 'issuer')) {
    delete options.issuer;
    for (const entry of entriesFor('issuer', entries, isSection, tools)) rest.add(entry);
  }
  return { options, rest: [...rest] };
}

/** Whether a setting at the top, beside a Keycloak section, is more likely meant for us than for the app. */
const looksLikeOurs = ([name, value]: Entry): boolean =>
  /[A-Z]|^dpop$|^reauth$/.test(name) ||
  (name === 'mode' && /^(login-required|check-sso)$/.test(String(value)));

/** Reads the Keycloak section if the file has one, and otherwise its top level. Throws for a misspelled restriction. */
export function optionsIn(file: JsonObject, tools: ConfigTools): JsonObject {
  const { plainName } = tools;
  const { initOptions } = file;
  const [, section = {}] =
    Object.entries(file).find(([key, value]) => plainName(key) === 'keycloak' && isObject(value)) ?? [];
  const read = (object: unknown, isSection: boolean): Found =>
    pick(entriesOf(object as JsonObject, isSection), isSection, tools);
  const isSection = Object.keys(read(section, true).options).length > 0;
  const top = read(file, false);
  // `initOptions` is keycloak-js's wherever it stands.
  const { options, rest } = isSection ? read({ initOptions, ...(section as object) }, true) : top;

  const error = tools.checkKeys(Object.fromEntries(rest));
  if (error) throw error;
  const warn = (entries: Entry[], why: string): void => {
    if (entries.length)
      tools.warn(`The config file has ${JSON.stringify(entries.map(([key]) => key)).slice(0, 400)}, ${why}.`);
  };
  warn(
    rest.filter(([key]) => (isSection ? !ADAPTER_KEYS.test(plainName(key)) : UNUSED.test(plainName(key)))),
    'for which there is no setting',
  );
  warn(
    Object.entries(top.options).filter((entry) => !(entry[0] in options) && looksLikeOurs(entry)),
    'which counts only under "keycloak"',
  );
  return options;
}
