import { AuthError, invalidSetting, settingError, storageUnavailable } from '../../oidc/errors.js';
import type { Fields } from '../../oidc/url.js';
import { textOf } from '../../oidc/values.js';
import { withTimeout } from '../../platform/timers.js';
import type { LoginCause } from '../rules/context.js';
import { JsonRecord } from '../rules/json-record.js';
import { countRedirect, loginParameters } from '../rules/logins.js';
import { checkLoginOptions } from '../rules/method-inputs.js';
import { usesPopup } from '../shared/options.js';
import { parseOptions } from '../shared/settings.js';
import type { LoginOptions, LoginResult } from '../shared/types.js';
import type { BackendContext } from './context.js';
import { returnPathOf } from './departure.js';

/** How long an ordinary login waits to see whether the backend answers. */
const QUICK_CHECK_SECONDS = 0.1;

const LOOP_ADVICE =
  "Logins keep starting with no click. Check that the browser keeps the backend's cookie, and call login() only when nobody is signed in.";

/** Sends the user to the backend's login. */
export class BackendLogin {
  readonly #context: BackendContext;
  /** When this tab has lately left for a login with no click. */
  readonly #redirects: JsonRecord<{ times: number[] }>;
  #attempt?: object;

  constructor(context: BackendContext) {
    this.#context = context;
    this.#redirects = new JsonRecord(context.tabStorage, `redirects ${context.name}`, { times: [0] });
  }

  /** Calls off a login that has not left yet. */
  cancel(): void {
    this.#attempt = undefined;
  }

  async start(options: LoginOptions, cause: LoginCause = {}): Promise<LoginResult> {
    const { onLoad, replace = onLoad } = cause;
    const { page, clock, contract, navigation, failures, state, monitor, departures } = this.#context;
    const isClicked = failures.isClicked(cause);
    if (state.current.phase === 'redirecting' && !isClicked) return 'pending';
    const attempt = {};
    this.#attempt = attempt;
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
      monitor.endLogout(this.#context.logoutMarker.read()?.id);
      void navigation.leave({ url: contract.loginUrl(via, parameters), replace }).then((outcome) => {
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

  /** A backend silently drops a parameter that it does not know, so one that the app has not listed is an error. */
  #parametersOf({ appState, redirectUri, ...options }: LoginOptions): Fields {
    const { settings, page } = this.#context;
    const { backend, backendParams = [], params } = settings;
    const parsed = parseOptions({ ...options, backend, params }, page);
    const [unusable] = Object.entries({ appState, redirectUri }).find(([, value]) => value != null) ?? [];
    if (unusable) throw settingError(unusable, `A backend cannot honour the login option ${unusable}.`);
    if (usesPopup(parsed.flow, page.isFramed()))
      throw invalidSetting('flow', 'popup, as in every frame', 'backend only in a page of its own');

    // Every element gives its page's language, which is only a wish.
    const uiLocales = backendParams.includes('ui_locales') ? parsed.uiLocales : undefined;
    const given = loginParameters({ ...parsed, uiLocales }, options);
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
    const times = this.#redirects.read()?.times ?? [];
    this.#redirects.write(
      isClicked ? undefined : { times: countRedirect(times, this.#context.clock.now(), LOOP_ADVICE) },
    );
  }
}
