// Options as callers give them: how they merge, which session they name, and what they require.
import { AuthError, invalidSetting, quote, settingError } from '../../oidc/errors.js';
import { resolveIssuer } from '../../oidc/issuer.js';
import { aliasIn } from '../../oidc/organization-scopes.js';
import { isSecure, parseUrl, trimSlash } from '../../oidc/url.js';
import { textOf, wordsIn } from '../../oidc/values.js';
import type { PageLocation } from '../../platform/ports.js';
import { appUrl, parseOption, SETTING_NAMES, settingOf } from './settings.js';
import type { Needs, SessionOptions } from './types.js';

/** An element, or the app through `getSession()`. */
export interface Caller {
  /** The valid ones. */
  options: SessionOptions;
  /** The error for an option that was left out. Such a caller starts no login. */
  error?: AuthError;
  /** That option restricts access, so the page may use no token. */
  isUnreadable?: boolean;
}

/** What a framework entry knows about the app. */
export interface AppRouting {
  /** The redirect URI, unless an option names one. */
  root?: string;
  /** The router renders every page in the browser, and so can start at any URL. */
  isClientRouted?: boolean;
}

/** Everything that a page asks of one session. */
export interface Configuration extends Pick<AppRouting, 'isClientRouted'> {
  /** The session's options, merged from all that were ever given. */
  options: SessionOptions;
  /** Those that use the session now. */
  callers: ReadonlyMap<object, Caller>;
  /** Those whose requirements count: the same, or else the last that did, whose content may still be in the page. */
  requirers?: ReadonlyMap<object, Caller>;
  /** The needs of the guarded routes that show now. */
  routeNeeds?: () => Needs[];
}

const only = <T extends object>(options: T, keep: (name: string, value: unknown) => unknown): T =>
  Object.fromEntries(Object.entries(options).filter(([name, value]) => keep(name, value))) as T;

/** `options` over `base`. An undefined option changes nothing; `null` brings back the default. */
export const mergeOptions = <T extends object>(base: object | undefined, options: T): T => ({
  ...base,
  ...only(options, (_, value) => value !== undefined),
});

export const ownOptions = (options: SessionOptions): SessionOptions =>
  only(options, (name) => settingOf(name)?.isOwn);

export const sharedOptions = (options: SessionOptions): SessionOptions =>
  only(options, (name) => !settingOf(name)?.isOwn);

/** A caller's options over those in its `config`. An attribute that was removed is `null`, and does not count. */
export const withConfig = (file: SessionOptions | undefined, options: SessionOptions): SessionOptions =>
  options.config ? { ...options, ...file, ...only(options, (_, value) => value != null) } : options;

/** Leaves out each invalid option, because a widget that has one must still be able to sign the user out. */
export function toCaller(given: SessionOptions, page: PageLocation, nameError?: AuthError): Caller {
  // A tag that joins a session must not take its name away with an attribute that it has removed.
  const options = only(given, (name, value) => settingOf(name) && (value != null || !settingOf(name)?.names));
  const caller: Caller = nameError ? { options, error: nameError, isUnreadable: true } : { options };
  for (const name of SETTING_NAMES) {
    try {
      parseOption(name, given, page);
    } catch (error) {
      delete caller.options[name];
      if (!caller.isUnreadable)
        [caller.error, caller.isUnreadable] = [error as AuthError, settingOf(name)?.restricts];
    }
  }
  return caller;
}

/** The given options that say which session is meant. */
export const namingOptions = (options: SessionOptions): SessionOptions =>
  only(options, (name, value) => settingOf(name)?.names && value != null);

export const namesSession = (options: SessionOptions): boolean =>
  Object.keys(namingOptions(options)).length > 0;

const BACKEND_SUFFIX = ' (backend)';

export const isBackend = (sessionName: string): boolean => sessionName.endsWith(BACKEND_SUFFIX);

/** The issuer, a space and the client ID, or a backend's URL and a suffix. It is part of the name of every record, lock and channel. Throws if the options name no session. */
export function sessionName(options: SessionOptions, page: PageLocation): string {
  const { url, realm, issuer, clientId, backendType } = options;
  const backend = textOf(options.backend);
  const requireHttps = (text: string, what = text): void => {
    const parsed = parseUrl(text);
    if (!parsed || !isSecure(parsed)) throw new AuthError('insecure_context', `Serve ${what} over HTTPS.`);
  };
  requireHttps(page.isSecure() ? page.url() : '', 'this page');
  if (backend ?? textOf(backendType)) {
    const own = backend && !/[?#]/.test(backend) && appUrl(backend, page);
    if (!own) throw invalidSetting('backend', backend, 'a path on this origin, such as /oauth2');
    return trimSlash(own) + BACKEND_SUFFIX;
  }
  const resolved = resolveIssuer(textOf(url), textOf(realm), textOf(issuer), page.url());
  requireHttps(resolved);
  if (!textOf(clientId)) throw invalidSetting('client-id', '', "a public client's ID");
  return `${resolved} ${textOf(clientId)}`;
}

export const requirersOf = ({ callers, requirers = callers }: Configuration): Configuration['callers'] =>
  requirers;

/** For each caller, the options that restrict access as JSON. The startup cache has an entry for each such text. */
export function requirementsOf(configuration: Configuration): string[] {
  const { options } = configuration;
  const callers = requirersOf(configuration);
  return (callers.size ? [...callers.values()] : [{ options }]).map((caller) =>
    caller.isUnreadable
      ? 'unreadable'
      : JSON.stringify(
          { ...options, ...ownOptions(caller.options) },
          SETTING_NAMES.filter((name) => settingOf(name)?.restricts),
        ),
  );
}

/** Those of a page that has the same session's options, and no `mode`. */
export const sharedRequirementsOf = ({ options }: Configuration): string =>
  requirementsOf({ options, callers: new Map() }).join();

/** A popup is the default in a frame, because Keycloak's form refuses to be framed. */
export const usesPopup = (flow: unknown, isFramed: boolean): boolean =>
  (textOf(flow)?.toLowerCase() ?? (isFramed && 'popup')) === 'popup';

/** The page's organization: an alias, `*` or none. A scope that names one counts as the setting. */
export const organizationOf = ({ organization, scope }: SessionOptions): string | undefined =>
  textOf(organization) ?? aliasIn(wordsIn(textOf(scope)));

/** The options with the organization of another's, whether that is in `organization` or in `scope`, or with none. */
export function withOrganizationOf(
  options: SessionOptions,
  { organization, scope }: SessionOptions,
): SessionOptions {
  const isInScope = [options.scope, scope].some((each) => organizationOf({ scope: each }));
  return { ...options, organization, ...(isInScope && { scope }) };
}

/** The error if these callers name different organizations. They share one session, so one would get the other's tokens. */
export function organizationConflict(callers: SessionOptions[]): AuthError | undefined {
  const [first, second] = [...new Set(callers.flatMap((options) => organizationOf(options) ?? []))].sort();
  if (!second) return undefined;
  return settingError(
    'organization',
    `organization is ${quote(first)} and ${quote(second)} on one page. Give every tag and getSession() of a client the same. To change it, set the attribute, or call getSession({ organization }) with no other option.`,
  );
}

/** Whether a page that was pinned to one organization no longer is. Calls that it began there must not get another's token. */
export const leavesOrganization = (before?: string | null, now?: string | null): boolean =>
  !!before && before !== '*' && before !== now;

/** The origins that any of these callers needs. One that names the session and lists none needs the page's own. */
export function allApiOrigins(callers: SessionOptions[], page: PageLocation): string[] | undefined {
  if (callers.every(({ apiOrigins }) => apiOrigins == null)) return undefined;
  const own = new URL(page.url()).origin;
  const lists = callers.map((each) => each.apiOrigins ?? (namesSession(each) ? own : []));
  return [...new Set(lists.flat().flatMap((text) => wordsIn(textOf(text))))];
}
