import { authorizationUrl, checkParams } from '../../oidc/authorization-request.js';
import { invalidSetting, type AuthError } from '../../oidc/errors.js';
import { escapeAddress } from '../../oidc/url.js';
import {
  DEFAULT_SCOPES,
  narrowerScope,
  POPUP_PREFIX,
  STATE_PREFIX,
  type Pending,
  type Silent,
} from './transaction.js';
import { appAddress, mergeOptions, parseSettings, type Settings } from '../core/settings.js';
import type { LoginOptions } from '../core/types.js';
import type { Uses } from '../deps.js';
import type { Prover } from '../features/dpop/dpop-handle.js';
import type { Server } from '../core/metadata-service.js';

/** A login as it was asked for, and understood. */
export interface Wish {
  options: LoginOptions;
  settings: Settings;
  returnTo: string;
  silent?: Silent;
  /** In place of the default scope, which the client has refused. */
  narrowedScope?: string;
  inPopup?: boolean;
}

export type RequestUses = Uses<
  'name' | 'options' | 'owner' | 'marks' | 'crypto' | 'network' | 'clock' | 'page'
> & {
  server: Server;
  prover: Prover;
};

/** Throws for an option that cannot be understood. */
export function understand(
  { options: shared, page }: RequestUses,
  options: LoginOptions,
  defaultReturnTo: string,
): Wish {
  const { params, appState, returnTo = defaultReturnTo, ...overrides } = options;
  checkParams(params);
  try {
    JSON.stringify(appState);
  } catch {
    throw invalidSetting('appState', typeof appState, 'a value that JSON can hold');
  }
  const settings = parseSettings(mergeOptions(shared(), overrides), page);
  return { options, settings, returnTo: appAddress('returnTo', returnTo, page) };
}

/** Makes a fresh pending login and the address of the form that goes with it. */
export async function prepare(uses: RequestUses, wish: Wish): Promise<{ pending: Pending; address: string }> {
  const { name, owner, marks, crypto, network, clock, page, server, prover } = uses;
  const { options, settings, returnTo, silent } = wish;
  const { clientId, dpop, par } = settings;
  const here = new URL(page.address());
  const openLogout = marks.read();

  const fields = {
    scope: settings.scope ?? wish.narrowedScope ?? DEFAULT_SCOPES[0],
    kc_idp_hint: settings.idpHint,
    kc_action: options.action,
    login_hint: settings.loginHint,
    ui_locales: settings.uiLocales,
    acr_values: settings.acrValues,
    max_age: settings.maxAge,
    prompt: settings.prompt,
    ...settings.params,
    ...options.params,
  };
  // The server's session may have outlived a logout, and must not sign the next person in.
  if (openLogout?.owed && fields.prompt !== 'create') fields.prompt = 'login';
  else if (silent) fields.prompt = 'none';

  const pending: Pending = {
    ...{ clientId, dpop, silent, options, returnTo },
    session: name,
    redirectUri: escapeAddress(settings.redirectUri ?? here.origin + here.pathname),
    scope: fields.scope,
    scopeIsDefault: !settings.scope && !options.params?.scope && !settings.params.scope,
    signedIn: !!owner.state.grant,
    pastLogout: openLogout?.id,
    state: (wish.inPopup ? POPUP_PREFIX : STATE_PREFIX) + crypto.randomText(43),
    nonce: crypto.randomText(43),
    verifier: crypto.randomText(64),
    startedAt: clock.now() * 1000,
    acrValues: fields.acr_values,
    maxAge: fields.max_age,
  };

  const provider = await server.provider();
  const request = { ...pending, challenge: await crypto.challenge(pending.verifier) };
  const dpop_jkt = dpop ? await prover.thumbprint() : undefined;
  try {
    return {
      pending,
      address: await authorizationUrl(network.send, provider, request, { ...fields, dpop_jkt }, par),
    };
  } catch (thrown) {
    const error = thrown as AuthError;
    const narrowedScope = narrowerScope(pending, error.code);
    return narrowedScope ? prepare(uses, { ...wish, narrowedScope }) : server.explain(error, '');
  }
}
