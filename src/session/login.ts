import { authorizationUrl, checkParams } from '../protocol/authorize.js';
import { AuthError, invalidSetting } from '../protocol/errors.js';
import { generateCodeVerifier, generateState } from '../protocol/pkce.js';
import type { Context } from './context.js';
import { ignore } from './events.js';
import { exchange } from './exchange.js';
import { withLock } from './lock.js';
import { addNotes, readNotes } from './notes.js';
import { POPUP_PREFIX, savePending, STATE_PREFIX, type Pending, type Silent } from './pending.js';
import { openPopup, watchPopup } from './popup.js';
import { appAddress, mergeOptions, parseSettings, type Settings } from './settings.js';
import type { LoginOptions } from './types.js';

const MAX_REDIRECTS = 3;
const REDIRECT_WINDOW_MS = 60_000;

function checkOptions({ params, appState }: LoginOptions): void {
  checkParams(params);
  try {
    JSON.stringify(appState);
  } catch {
    throw invalidSetting('appState', typeof appState, 'a value that JSON can hold');
  }
}

/** Makes a fresh pending login and the address that goes with it. */
async function prepare(
  context: Context,
  settings: Settings,
  options: LoginOptions,
  silent?: Silent,
): Promise<[Pending, string]> {
  const { clientId, redirectUri, scope, dpop, par } = settings;
  const [from, destination] = context.retry ?? [];
  const fields = {
    scope,
    kc_idp_hint: settings.idpHint,
    kc_action: options.action,
    login_hint: settings.loginHint,
    ui_locales: settings.uiLocales,
    acr_values: settings.acrValues,
    max_age: settings.maxAge,
    prompt: silent ? 'none' : settings.prompt,
    ...options.params,
  };
  const pending: Pending = {
    ...{ clientId, redirectUri, scope, dpop, silent, options },
    session: context.name,
    signedIn: !!context.state.grant,
    state: (settings.flow === 'popup' ? POPUP_PREFIX : STATE_PREFIX) + generateState(),
    nonce: generateState(),
    verifier: generateCodeVerifier(),
    startedAt: Date.now(),
    returnTo: appAddress(
      'returnTo',
      options.returnTo ?? ((from === location.href && destination) || location.href),
    ),
    acrValues: fields.acr_values,
    maxAge: fields.max_age,
  };

  // Another tab's logout has to reach Keycloak first, or its session would sign this tab back in.
  await withLock(`logout ${context.name}`, ignore);
  const provider = await context.provider();
  const dpop_jkt = dpop ? await context.prover.thumbprint() : undefined;
  const address = await authorizationUrl(provider, pending, { ...fields, dpop_jkt }, par).catch(
    (error: AuthError) => context.explain(error),
  );
  return [pending, address];
}

/** Stops a loop of redirects that nobody clicked for, be it ours or a route guard's. */
function countRedirect(name: string, clicked: boolean): void {
  if (clicked) return void addNotes(name, { redirects: [], restarted: false });
  const recent = (readNotes(name).redirects ?? []).filter((time) => Date.now() - time < REDIRECT_WINDOW_MS);
  if (recent.length >= MAX_REDIRECTS) {
    throw new AuthError(
      'redirect_loop',
      'Check session.error before login(), and give every page the same settings.',
    );
  }
  addNotes(name, { redirects: [...recent, Date.now()] });
}

/** Settles when the login is done or the window is out of reach, whichever is first. */
function inPopup(context: Context, popup: Window, pending: Pending, address: string): Promise<void> {
  return new Promise((resolve, reject) => {
    // The event goes out from here, because the caller may have been answered already.
    const fail = (error: AuthError): void => {
      context.state.fail(error);
      reject(error);
    };
    const finish = (query: URLSearchParams): void =>
      void exchange(context, pending, query).then(resolve, fail);
    context.stopPopup?.();
    context.stopPopup = watchPopup(popup, address, pending.state, finish, resolve);
  });
}

/** Sends the person to Keycloak. `auto` marks a login that the app did not call for. */
export async function login(context: Context, options: LoginOptions, auto?: Silent | true): Promise<void> {
  const { state, name, logouts } = context;
  const clicked = !auto && navigator.userActivation?.isActive !== false;
  if (context.loggingOut || (state.status === 'redirecting' && !clicked)) return;

  let popup: Window | undefined;
  try {
    checkOptions(options);
    const settings = parseSettings(
      mergeOptions(context.options, auto ? { ...options, flow: 'redirect' } : options),
    );
    if (settings.flow === 'popup') popup = openPopup();
    else countRedirect(name, clicked);
    if (!popup || !state.grant) state.settle('redirecting');

    const [pending, address] = await prepare(context, settings, options, auto === true ? undefined : auto);
    if (logouts !== context.logouts) return popup?.close();
    if (popup) {
      await inPopup(context, popup, pending, address);
      return state.settle();
    }
    savePending(pending);
    addNotes(name, { left: [location.href, pending.returnTo], ...(pending.silent && { asked: true }) });
    // An automatic redirect leaves no history entry, so Back does not bounce forward.
    location[auto ? 'replace' : 'assign'](address);
  } catch (error) {
    popup?.close();
    if (state.error !== error) state.fail(error as AuthError);
    throw error;
  }
}
