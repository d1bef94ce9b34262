import { advise, AuthError, CLIENT_PAGE } from '../../../oidc/errors.js';
import { requestJson } from '../../../oidc/http.js';
import { DISCOVERY_PATH } from '../../../oidc/issuer.js';
import { discover, keycloakProvider, type Provider } from '../../../oidc/metadata.js';
import { refreshTokenRequest } from '../../../oidc/token.js';
import { withTimeout } from '../../../platform/timers.js';
import { JsonRecord } from '../../rules/json-record.js';
import type { Context } from '../context.js';

const DISCOVERY_SECONDS = 86_400;
const CONFIRM_SECONDS = 4;

/** The first stored records do not say whether the provider is Keycloak. */
const migrate = (stored: Provider): Provider => ({
  keycloak: stored.token_endpoint.endsWith('/protocol/openid-connect/token'),
  ...stored,
});

/** Finds the provider's endpoints, and tells apart the failures that look alike to a page. */
export class MetadataService {
  readonly #context: Context;
  readonly #cache: JsonRecord<Provider & { until: number }>;
  #discovering?: Promise<Provider>;

  constructor(context: Context) {
    this.#context = context;
    this.#cache = new JsonRecord(context.tabStorage, `provider ${context.settings.issuer}`, {
      ...keycloakProvider(''),
      until: 0,
    });
  }

  async provider(): Promise<Provider> {
    const { settings, clock, network } = this.#context;
    const { issuer, discovery } = settings;
    if (!discovery) return keycloakProvider(issuer);

    const cached = this.#cache.read();
    if (cached?.token_endpoint && cached.until > clock.now() * 1000) return migrate(cached);
    this.#discovering ??= discover(network.send, issuer).finally(() => {
      this.#discovering = undefined;
    });
    const provider = await this.#discovering;
    this.#cache.write({ ...provider, until: (clock.now() + DISCOVERY_SECONDS) * 1000 });
    return provider;
  }

  /** Rejects unless the realm answers. Discovery allows every origin, whatever the client's settings. */
  async probe(): Promise<void> {
    const { settings, network } = this.#context;
    await requestJson(network.send, { url: settings.issuer + DISCOVERY_PATH }, !settings.discovery);
  }

  /** Whether the realm answers in this time. */
  async isUp(seconds: number): Promise<boolean> {
    const answered = this.probe().then(() => true, this.#context.log.swallow('Probing the server'));
    return !!(await withTimeout(this.#context.clock, seconds, answered));
  }

  /** Throws if a connection to the server fails in this time. Any response counts, and so does none yet. */
  async requireReachable(seconds: number): Promise<void> {
    const { settings, network, clock } = this.#context;
    const failureOf = (blind: boolean, limit: number): Promise<AuthError | undefined> => {
      const failed = network.send({ url: settings.issuer + DISCOVERY_PATH, isHead: true, blind }).then(
        () => undefined,
        (error: AuthError) => error,
      );
      return withTimeout(clock, limit, failed);
    };
    // An error page has no CORS headers, and a page's embedder policy blocks a blind request, so both have to fail.
    const error = (await failureOf(false, seconds)) && (await failureOf(true, CONFIRM_SECONDS));
    if (error) throw error;
  }

  /** Whether this page can read the token endpoint's error response for an invalid token. */
  async canReadErrors(provider: Provider): Promise<boolean> {
    const { settings, network } = this.#context;
    return network.send(refreshTokenRequest(provider, settings.clientId, 'keycloak-login-probe')).then(
      ({ status }) => status === 400 || status === 401,
      () => false,
    );
  }

  /** `fetch` fails in the same way for an outage, a refused origin and an error without CORS headers. This throws the precise error. */
  async explain(error: AuthError, scope: string): Promise<never> {
    if (error.code !== 'network_error') throw error;
    await this.probe();
    const provider = await this.provider();
    const { keycloak } = provider;
    const details = { cause: error.cause };

    if (!(await this.canReadErrors(provider))) {
      const { origin } = new URL(this.#context.page.url());
      const fix = keycloak
        ? `Add ${origin} to Web Origins in ${CLIENT_PAGE}Settings.`
        : `Allow ${origin} for CORS.`;
      throw new AuthError(
        'web_origins',
        `The server is up, and its answer was blocked. ${fix} A tracer such as Sentry must add no headers to these requests.`,
        details,
      );
    }
    if (keycloak && scope.split(' ').includes('offline_access')) {
      const hint =
        'Keycloak hid its refusal, as it does when a user may not have offline access. Give them the role offline_access, or take it out of scope.';
      throw new AuthError('invalid_scope', hint, details);
    }
    const cause = 'The server is up and allows this origin, but one answer was lost or could not be read.';
    throw new AuthError(
      'network_error',
      advise(keycloak, cause, "If it happens again, Keycloak's log has the reason."),
      details,
    );
  }
}
