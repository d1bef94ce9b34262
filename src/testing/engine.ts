import type { AuthError } from '../oidc/errors.js';
import { ALL_ORGANIZATIONS } from '../oidc/organization-scopes.js';
import type { Change, State } from '../session/engine/core/state.js';
import { toTokenSet } from '../session/engine/core/token-set.js';
import { BrowserEngine } from '../session/engine/engine.js';
import { refused } from '../session/engine/features/organizations/grant-rules.js';
import type { LoginTrigger } from '../session/engine/login/login.js';
import { loginOptionsIn, logoutOptionsIn } from '../session/rules/method-inputs.js';
import { ArrivalRecheck } from '../session/shared/arrival-recheck.js';
import { LogoutMarker } from '../session/shared/logout-marker.js';
import type { Configuration } from '../session/shared/options.js';
import { LOADING } from '../session/shared/snapshot.js';
import type { TokenSet } from '../session/shared/token-sets.js';
import type { LoginOptions, LoginResult, LogoutOptions, SessionOptions } from '../session/shared/types.js';
import { standInPorts } from './ports.js';
import { CLIENT_ID, ISSUER, StandInProvider, type MockUser } from './provider.js';

export interface MockCall {
  method: 'login' | 'register' | 'logout';
  options?: LoginOptions | LogoutOptions;
}

const OPTIONS: SessionOptions = {
  url: ISSUER,
  clientId: CLIENT_ID,
  storage: 'memory',
  recheck: 'never',
  organization: '*',
};

export const MOCK_NAME = `${ISSUER} ${CLIENT_ID}`;

/** The real engine on stand-in ports. It notes the calls that would leave the page. */
export class MockEngine extends BrowserEngine {
  readonly calls: MockCall[] = [];
  readonly #provider: StandInProvider;

  constructor() {
    const provider = new StandInProvider();
    const ports = standInPorts(provider.send);
    super(ports, {
      name: MOCK_NAME,
      configuration: { options: OPTIONS, callers: new Map() },
      arrivalRecheck: new ArrivalRecheck(ports, MOCK_NAME),
      logoutMarker: new LogoutMarker(ports, MOCK_NAME),
      firstAnswer: { view: { snapshot: LOADING }, requirements: [] },
      initialUrl: {},
    });
    this.#provider = provider;
  }

  /** Only `apiOrigins` and `reauth` apply. The other settings describe a server and a browser that a mock does not have. */
  override configure({ options: { apiOrigins }, callers, routeNeeds }: Configuration): void {
    // From the present callers only, so that an earlier test's tag leaves no dialog for this one.
    const reauth = [...callers.values()].findLast(({ options }) => options.reauth != null)?.options.reauth;
    super.configure({
      options: { ...OPTIONS, apiOrigins, reauth },
      routeNeeds,
      callers: new Map([...callers.keys()].map((key) => [key, { options: {} }])),
    });
  }

  override login(given: LoginOptions, trigger?: LoginTrigger): Promise<LoginResult> {
    const options = loginOptionsIn(given);
    const { prompt, ...rest } = options;
    const entries = Object.entries(prompt === 'create' ? rest : options).filter(([, value]) => value != null);
    this.calls.push({
      method: prompt === 'create' ? 'register' : 'login',
      options: entries.length ? Object.fromEntries(entries) : undefined,
    });
    return super.login(
      { ...options, flow: 'redirect', redirectUri: null },
      { ...trigger, createUrl: undefined },
    );
  }

  override logout(given?: LogoutOptions): Promise<void> {
    const options = logoutOptionsIn(given);
    this.calls.push({ method: 'logout', options: Object.keys(options).length ? options : undefined });
    return super.logout({ ...options, postLogoutRedirectUri: null });
  }

  /** Replaces the whole state. */
  become(current: MockUser, phase: State['phase'], error?: AuthError): void {
    const failed: Change[] = error ? [{ type: 'failed', error }] : [];
    this.context.store.apply({ type: 'recovered' }, ...this.#signIn(current), { type: phase }, ...failed);
  }

  /** Has the provider sign this user in, or end the session, and returns the changes that follow. */
  #signIn(current: MockUser): Change[] {
    const { tokenStore, tokenSelector, gate, clock } = this.context;
    const provider = this.#provider;
    provider.current = current;
    const now = clock.now();
    const issue = (alias?: string): TokenSet => ({
      ...toTokenSet(
        [provider.tokens(alias), provider.claims(alias)],
        { sentAt: now, now },
        { askedScope: ALL_ORGANIZATIONS },
      ),
      skew: 0,
      refreshExpiresAt: current.sessionExpiresAt ?? undefined,
    });
    const narrowed = Object.fromEntries(provider.organizations().map(({ alias }) => [alias, issue(alias)]));
    const active = current.activeOrganization ?? Object.keys(narrowed)[0];
    if (active && !Object.hasOwn(narrowed, active)) narrowed[active] = refused(issue());
    const stored = current.user ? { ...issue(), narrowed } : undefined;
    void tokenStore.update(() => stored ?? 'empty');
    if (!stored) return [{ type: 'ended', reason: 'expired' }];
    // A test's page is not reloaded for its next user.
    this.context.documentUser.sub = undefined;
    this.context.organizations.assume(stored.user.sub, active);
    const tokenSet = tokenSelector.select(stored);
    const changes = gate.changesToShow(tokenSet, {
      reason: this.context.store.state.tokenSet ? 'refresh' : 'login',
    });
    return changes === 'outdated' ? [] : changes;
  }
}
