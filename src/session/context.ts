import { discover, DISCOVERY_PATH, keycloakProvider, type Provider } from '../protocol/provider.js';
import { AuthError } from '../protocol/errors.js';
import { requestJson } from '../protocol/http.js';
import { CLIENT_PAGE } from '../protocol/refusal.js';
import type { Stop } from './events.js';
import { Prover } from './prover.js';
import type { Settings } from './settings.js';
import { State } from './state.js';
import { readTab, writeTab } from './tab-storage.js';
import type { SessionOptions } from './types.js';
import { Vault } from './vault.js';

const DISCOVERY_MS = 86_400_000;

/** What the steps of one session share. */
export class Context {
  options: SessionOptions = {};
  readonly state = new State();
  readonly vault: Vault;
  readonly prover: Prover;
  /** Counts logouts, so that work begun before one can tell that it is stale. */
  logouts = 0;
  loggingOut = false;
  /** Where a failed login was heading, for the next try from the callback page. */
  retry?: [from: string, returnTo: string];
  stopPopup?: Stop;
  #discovered?: Promise<Provider>;

  constructor(
    readonly name: string,
    public settings: Settings,
  ) {
    this.vault = new Vault(name, () => this.settings.storage);
    this.prover = new Prover(name);
  }

  async provider(): Promise<Provider> {
    const { issuer, discovery } = this.settings;
    if (!discovery) return keycloakProvider(issuer);

    const key = `provider ${issuer}`;
    const cached = readTab<Provider & { until: number }>(key);
    if (cached && cached.until > Date.now()) return cached;
    const provider = await (this.#discovered ??= discover(issuer).finally(
      () => (this.#discovered = undefined),
    ));
    writeTab(key, { ...provider, until: Date.now() + DISCOVERY_MS });
    return provider;
  }

  /** Rejects unless the realm answers. Discovery allows every origin, whatever the client's settings. */
  probe(): Promise<unknown> {
    return requestJson(this.settings.issuer + DISCOVERY_PATH);
  }

  /** A page sees a refused origin and an outage as the same failure; one more request tells them apart. */
  async explain(error: AuthError): Promise<never> {
    if (error.code !== 'network_error') throw error;
    await this.probe();
    throw new AuthError(
      'web_origins',
      `Keycloak is up, and its answer was blocked. Add ${location.origin} to Web Origins in ${CLIENT_PAGE}Settings.`,
      { cause: error.cause },
    );
  }
}
