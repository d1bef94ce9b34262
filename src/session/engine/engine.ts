import type { AuthError } from '../../oidc/errors.js';
import type { Organization } from '../../oidc/organizations.js';
import { escapeUrl, withQuery } from '../../oidc/url.js';
import type { Ports, Stop } from '../../platform/ports.js';
import type { RuledEngine } from '../rules/context.js';
import { loginOptionsIn, logoutOptionsIn } from '../rules/method-inputs.js';
import { Requests } from '../rules/requests.js';
import type { Authentication } from '../rules/strength.js';
import type { Observer } from '../shared/announcer.js';
import type { BegunCall, Call, Engine, Handover, KeycloakClient } from '../shared/engine.js';
import {
  leavesOrganization,
  mergeOptions,
  requirersOf,
  sharedRequirementsOf,
  type Configuration,
} from '../shared/options.js';
import type { View } from '../shared/snapshot.js';
import type { TokenSet } from '../shared/token-sets.js';
import type { GetTokenOptions, LoginOptions, LoginResult, LogoutOptions } from '../shared/types.js';
import type { Context } from './context.js';
import { parseSettings } from './core/settings.js';
import { authenticationOf } from './core/token-set.js';
import { createContext } from './create-context.js';
import { keycloakClient } from './keycloak-client.js';
import type { LoginTrigger } from './login/login.js';

/** A session whose tokens are in the browser. It passes each call on to the part of its context that does the work. */
export class BrowserEngine implements Engine, RuledEngine {
  observer?: Observer;
  resumed?: Engine['resumed'];
  readonly context: Context;
  readonly page: Engine['page'];
  readonly log: Engine['log'];
  readonly guard: Engine['guard'];
  readonly idleWarning: Engine['idleWarning'];
  readonly requests: Requests;
  readonly keycloak: KeycloakClient;
  /** Their timers and listeners run while the session has a caller. */
  readonly #timed: { listen(): Stop[]; schedule(): void }[];
  #stops?: Stop[];

  constructor(ports: Ports, handover: Handover) {
    this.context = createContext(this, ports, handover);
    this.page = this.context.page;
    this.log = this.context.log;
    this.guard = this.context.guard;
    this.idleWarning = this.context.idleTimeout;
    this.requests = new Requests(this.context.authorizer, this.context);
    this.keycloak = keycloakClient(this.context);
    const { store, refreshScheduler, idleTimeout, monitor } = this.context;
    this.#timed = [refreshScheduler, idleTimeout, monitor];
    store.observers.add((event) => void (event || this.#reschedule()));
  }

  get view(): View {
    return this.context.store.view;
  }

  get accountUrl(): string | null {
    return this.accountUrlFor(this.context.store.state.tokenSet);
  }

  get memberships(): Engine['memberships'] {
    return this.context.organizations.memberships;
  }

  get authentication(): Authentication | undefined {
    const { content } = this.context.store;
    return content && authenticationOf(content);
  }

  get isBarred(): boolean {
    return this.context.policies.hasUnreadable;
  }

  /** Carries on from the first stage. */
  start(handover: Handover): void {
    this.configure(handover.configuration);
    this.context.startup.start(handover);
    if (handover.begun) this.resumed = this.#resume(handover.begun);
  }

  configure(configuration: Configuration): void {
    const { context } = this;
    const { page, store, policies, reauth, startup } = context;
    const isSharedChanged =
      sharedRequirementsOf(context.configuration) !== sharedRequirementsOf(configuration);
    const { organization } = context.settings;
    const keptContent = store.keepsContent;
    context.settings = parseSettings(configuration.options, page);
    context.configuration = configuration;
    const { isAdded, isRemoved } = policies.update(requirersOf(configuration), page);

    const isTurnedOff = configuration.callers.size > 0 && !context.settings.reauth;
    if (isTurnedOff || leavesOrganization(organization, context.settings.organization)) reauth.cancel();
    // In a later task, because a tag that is moved or replaced leaves the page for a moment.
    else if (keptContent && !store.keepsContent)
      void context.clock.nextTask().then(() => store.keepsContent || reauth.cancel());
    if (configuration.callers.size) this.#stops ??= this.#timed.flatMap((flow) => flow.listen());
    else {
      this.#stops?.forEach((stop) => stop());
      this.#stops = undefined;
    }
    this.#reschedule();
    if (isAdded || isSharedChanged) startup.reconsider();
    // A session that was too weak for a tag may show again when that has gone.
    else if (isRemoved && !store.state.tokenSet) startup.reconsider({ mayNavigate: false });
  }

  login(options: LoginOptions, trigger?: LoginTrigger): Promise<LoginResult> {
    const { login, policies } = this.context;
    return login.start(policies.withStrength(loginOptionsIn(options)), trigger);
  }

  logout(options?: LogoutOptions, url?: string): Promise<void> {
    return this.context.logout.run({ ...logoutOptionsIn(options), url });
  }

  checkTokens(): void {
    this.context.gate.enforce();
  }

  retry(call: Call): Promise<unknown> {
    return this.context.organizations.retry() ?? this.getToken(call, { force: true });
  }

  getToken(call: Call, options?: GetTokenOptions): Promise<string> {
    return this.context.accessTokens.getToken(call, options);
  }

  loadUserInfo(call: Call): Promise<Record<string, unknown>> {
    return this.context.authorizer.loadUserInfo(call);
  }

  loadOrganizations(call: Call): Promise<Organization[]> {
    return this.context.organizations.list(call);
  }

  switchOrganization(alias: string): Promise<void> {
    return this.context.organizations.switchTo(alias);
  }

  stayActive(): void {
    const { idleTimeout, refreshScheduler } = this.context;
    idleTimeout.stayActive();
    refreshScheduler.use.noteUse();
  }

  settled(): Promise<void> {
    return this.context.accessTokens.settled();
  }

  report(error: AuthError): void {
    this.context.store.apply({ type: 'failed', error });
  }

  release(): void {
    this.context.store.apply({ type: 'released' });
  }

  repeatedLogin(): LoginOptions {
    const { store, lastLogin, settings } = this.context;
    return mergeOptions({ redirectUri: store.content?.redirectUri }, lastLogin.options(settings));
  }

  closePopup(): void {
    this.context.login.closePopup();
  }

  logOutIdleUser(): Promise<void> {
    return this.context.logout.run({}, 'idle');
  }

  /** Keycloak links back only to a URL that is registered. */
  accountUrlFor(tokenSet?: TokenSet): string | null {
    const { settings, lastLogin, page } = this.context;
    const { issuer, clientId, redirectUri } = settings;
    if (!issuer.includes('/realms/')) return null;
    const back = redirectUri ?? lastLogin.registeredUrl(tokenSet) ?? page.url();
    return withQuery(`${issuer}/account`, { referrer: clientId, referrer_uri: escapeUrl(back) });
  }

  async #resume(begun: BegunCall): Promise<LoginResult | void> {
    const { store, logoutMarker } = this.context;
    if (begun.method === 'login')
      return this.login(begun.options, { resumed: begun }).catch((error: unknown) => {
        begun.popup?.close();
        store.apply({ type: 'settled' });
        throw error;
      });
    // Another tab may have finished the logout, or have signed in since.
    if (logoutMarker.during('unconfirmed')?.id === begun.id) return this.logout(begun.options);
  }

  #reschedule(): void {
    for (const flow of this.#timed) flow.schedule();
  }
}
