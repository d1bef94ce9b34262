import { AuthError, invalidSetting, settingError, storageUnavailable } from '../../oidc/errors.js';
import type { Fields } from '../../oidc/url.js';
import { textOf } from '../../oidc/values.js';
import { withTimeout } from '../../platform/timers.js';
import { JsonRecord } from '../rules/json-record.js';
import { LOOP_SECONDS, MAX_REDIRECTS } from '../rules/login-limits.js';
import { checkLoginOptions } from '../rules/method-inputs.js';
import { strengthOf } from '../rules/policies.js';
import { usesPopup } from '../shared/options.js';
import { parseOptions, withValues } from '../shared/settings.js';
import type { LoginOptions, LoginResult } from '../shared/types.js';
import type { BackendDeps } from './context.js';
import { returnPathOf, type Departures } from './departure.js';
import type { SessionMonitor } from './monitor.js';
import type { BackendState } from './state.js';

/** How long an ordinary login waits to see whether the backend answers. */
const QUICK_CHECK_SECONDS = 0.1;

export type FlowDeps = BackendDeps & { state: BackendState; monitor: SessionMonitor; departures: Departures };

export interface LoginTrigger {
  /** The page started it while loading. */
  onLoad?: boolean;
  replace?: boolean;
}

/** Sends the user to the backend's login. */
export class Login {
  readonly #deps: FlowDeps;
  /** When this tab has lately left for a login with no click. */
  readonly #redirects: JsonRecord<{ times: number[] }>;
  #attempt?: object;

  constructor(deps: FlowDeps) {
    this.#deps = deps;
    this.#redirects = new JsonRecord(deps.tabStorage, `redirects ${deps.name}`, { times: [0] });
  }

  /** Calls off a login that has not left yet. */
  cancel(): void {
    this.#attempt = undefined;
  }

  async start(options: LoginOptions, { onLoad, replace = onLoad }: LoginTrigger = {}): Promise<LoginResult> {
    const { page, clock, contract, navigation, failures, state, monitor, departures } = this.#deps;
    const isClicked = !onLoad && page.hasActivation() && !failures.isRecent;
    if (state.current.phase === 'redirecting' && !isClicked) return 'pending';
    const attempt = (this.#attempt = {});
    try {
      const returnTo = checkLoginOptions(options, page) ?? page.url();
      const parameters = this.#parametersOf(options);
      this.#countRedirect(isClicked);
      state.set({ phase: 'redirecting', error: null });
      if (page.isPrerendering()) await page.activated();
      const check = onLoad ? Promise.resolve(null) : monitor.check();
      const isDoubtful = monitor.isInOutage || !page.isOnline();
      const response = await (isDoubtful ? check : withTimeout(clock, QUICK_CHECK_SECONDS, check));
      if (attempt !== this.#attempt) return 'cancelled';
      if (response instanceof AuthError) throw response;

      const via = returnPathOf(returnTo, page.url());
      const { acr_values: acrValues, max_age: maxAge } = parameters as Record<string, string | undefined>;
      const authTime = state.current.principal?.user.auth_time;
      if (
        !departures.note({
          purpose: 'login',
          returnTo,
          via,
          at: state.serverTime,
          acrValues,
          maxAge,
          authTime,
        })
      )
        throw storageUnavailable('sessionStorage');
      monitor.endLogout();
      void navigation.leave({ url: contract().loginUrl(via, parameters), replace }).then((outcome) => {
        if (attempt !== this.#attempt) return;
        if (outcome === 'returned') departures.take(state.serverTime);
        failures.record();
        state.set({ phase: 'settled' });
      });
      return 'pending';
    } catch (error) {
      failures.record();
      state.fail(error as AuthError, { phase: 'settled' });
      throw error;
    }
  }

  /** A backend drops a parameter that it does not know without a word, so one that the app has not listed is an error. */
  #parametersOf({ appState, redirectUri, params, action, ...options }: LoginOptions): Fields {
    const { settings, page } = this.#deps;
    const { backend, backendParams = [], params: shared } = settings();
    const parsed = parseOptions({ ...options, backend }, page);
    const [unusable] = Object.entries({ appState, redirectUri }).find(([, value]) => value != null) ?? [];
    if (unusable) throw settingError(unusable, `A backend cannot honour the login option ${unusable}.`);
    if (usesPopup(parsed.flow, page.isFramed()))
      throw invalidSetting('flow', 'popup, as in every frame', 'backend only in a page of its own');

    const { acrValues, maxAge } = strengthOf(parsed);
    const given = {
      acr_values: acrValues,
      max_age: maxAge,
      prompt: parsed.prompt?.join(' '),
      login_hint: parsed.loginHint,
      kc_idp_hint: parsed.idpHint,
      kc_action: action,
      // Every element gives its page's language, which is only a wish.
      ui_locales: backendParams.includes('ui_locales') ? parsed.uiLocales : undefined,
      ...(shared as Fields),
      ...withValues(params),
    };
    const parameters = Object.entries(given).flatMap(([name, value]) =>
      textOf(value) ? [[name, `${value}`] as const] : [],
    );
    const [unlisted] = parameters.find(([name]) => !backendParams.includes(name)) ?? [];
    if (!unlisted) return Object.fromEntries(parameters);
    throw settingError(
      'backend-params',
      `This login needs ${unlisted}. Have the backend forward it, and add it to backend-params.`,
    );
  }

  /** Throws for a login too many. */
  #countRedirect(isClicked: boolean): void {
    const now = this.#deps.clock.now();
    const recent = (this.#redirects.read()?.times ?? []).filter(
      (time) => Math.abs(now - time) < LOOP_SECONDS,
    );
    if (isClicked) return void this.#redirects.write();
    if (recent.length < MAX_REDIRECTS) return void this.#redirects.write({ times: [...recent, now] });
    const hint =
      "Logins keep starting with no click. Check that the browser keeps the backend's cookie, and call login() only when nobody is signed in.";
    throw new AuthError('redirect_loop', hint);
  }
}
