import { ALL_ORGANIZATIONS } from '../oidc/organizations.js';
import { logoutOptionsIn } from '../session/engine/core/method-inputs.js';
import type { Change } from '../session/engine/core/state.js';
import { toTokenSet, type TokenSet } from '../session/engine/core/token-set.js';
import { Engine } from '../session/engine/engine.js';
import type { LoginTrigger } from '../session/engine/login/login.js';
import type { LoginOptions, LogoutOptions, SessionOptions } from '../session/shared/types.js';
import { standInPorts } from './ports.js';
import { CLIENT_ID, ISSUER, StandInProvider, type MockUser } from './provider.js';

export interface MockCall {
  method: 'login' | 'register' | 'logout';
  options?: LoginOptions | LogoutOptions;
}

/** The real engine on stand-in ports. It notes the calls that would leave the page. */
export class MockEngine extends Engine {
  readonly calls: MockCall[] = [];
  readonly #provider: StandInProvider;

  constructor() {
    const provider = new StandInProvider();
    super(standInPorts(provider.send), {
      url: ISSUER,
      clientId: CLIENT_ID,
      storage: 'memory',
      recheck: 'never',
      organization: '*',
    });
    this.#provider = provider;
  }

  /** Only `apiOrigins` applies. The other settings describe a server and a browser that a mock does not have. */
  override configure(
    { apiOrigins }: SessionOptions,
    caller: object,
    all: SessionOptions,
    handle: object,
  ): void {
    super.configure({ apiOrigins }, caller, { ...all, mode: undefined }, handle);
  }

  override login(given?: LoginOptions, trigger?: LoginTrigger): Promise<void> {
    const options = this.withDefaults(given);
    const { prompt, ...rest } = options;
    const entries = Object.entries(prompt === 'create' ? rest : options).filter(([, value]) => value != null);
    this.calls.push({
      method: prompt === 'create' ? 'register' : 'login',
      options: entries.length ? Object.fromEntries(entries) : undefined,
    });
    return super.login({ ...options, flow: 'redirect', redirectUri: null }, trigger);
  }

  override logout(given?: LogoutOptions): Promise<void> {
    const options = logoutOptionsIn(given);
    this.calls.push({ method: 'logout', options: Object.keys(options).length ? options : undefined });
    return super.logout({ ...options, postLogoutRedirectUri: null });
  }

  /** Has the provider sign this user in, or end the session, and returns the change that follows. */
  become(current: MockUser): Change {
    const { tokenStore, tokenSelector, clock } = this.deps;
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
    });
    const narrowed = Object.fromEntries(provider.organizations().map(({ alias }) => [alias, issue(alias)]));
    const stored = current.user ? { ...issue(), narrowed } : undefined;
    void tokenStore.update(() => stored ?? 'empty');
    if (!stored) return { type: 'ended', reason: 'expired' };
    const active = current.activeOrganization ?? Object.keys(narrowed)[0];
    this.organizations.assume(stored.user.sub, active);
    const tokenSet = tokenSelector.select(stored);
    return { type: 'tokens', tokenSet, reason: this.store.state.tokenSet ? 'refresh' : 'login' };
  }
}
