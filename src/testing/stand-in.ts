import { encodeBase64url } from '../protocol/base64url.js';
import { utf8 } from '../protocol/bytes.js';
import { AuthError, type AuthErrorCode } from '../protocol/errors.js';
import type { User } from '../protocol/id-token.js';
import { ignore } from '../session/events.js';
import { now, type Grant } from '../session/grant.js';
import { page } from '../session/page.js';
import { State } from '../session/state.js';
import { StateView } from '../session/state-view.js';
import type { LoginOptions, LogoutOptions, ManagedSession, Session, Status } from '../session/types.js';

export interface MockState {
  /** Claims of the person who is signed in. With none, nobody is. */
  user?: Partial<User> | null;
  roles?: string[];
  /** Roles by client ID. */
  clientRoles?: Record<string, string[]>;
  error?: AuthError | AuthErrorCode;
  /** For `loading` and `redirecting`; the other two follow from `user`. */
  status?: Status;
}

export interface MockCall {
  method: 'login' | 'register' | 'logout';
  options?: LoginOptions | LogoutOptions;
}

export interface MockSession extends Session {
  /** The calls that would have left the page. */
  readonly calls: MockCall[];
  /** Replaces the whole state, with the events that a real session would emit. */
  set(state: MockState): void;
  /** Puts real sessions back. */
  restore(): void;
}

const LIFETIME = 3600;

/** Shaped like a JWT, so that an app can decode it, and unsigned, so that no server takes it. */
const unsignedJwt = (claims: object): string =>
  [{ alg: 'none' }, claims].map((part) => `${encodeBase64url(utf8(JSON.stringify(part)))}.`).join('');

function mockGrant({ user, roles = [], clientRoles = {} }: MockState, receivedAt: number): Grant {
  const iat = Math.floor(receivedAt);
  const claims = {
    iss: 'https://issuer.invalid',
    sub: 'test-user',
    aud: 'test',
    iat,
    exp: iat + LIFETIME,
    ...user,
  };
  const clients = Object.entries(clientRoles).map(([id, list]) => [id, { roles: list }] as const);
  return {
    access_token: unsignedJwt({
      ...claims,
      realm_access: { roles },
      resource_access: Object.fromEntries(clients),
    }),
    id_token: unsignedJwt(claims),
    token_type: 'Bearer',
    scope: 'openid profile email',
    user: claims,
    receivedAt,
    expiresAt: receivedAt + LIFETIME,
    skew: 0,
  };
}

/** The real state and events, with the network and navigation left out. */
export class StandIn extends StateView implements ManagedSession, MockSession {
  readonly calls: MockCall[] = [];
  readonly accountUrl = 'https://issuer.invalid/account';
  readonly configure = ignore;
  readonly #state: State;

  constructor(initial: MockState) {
    const state = new State();
    super(state);
    this.#state = state;
    this.set(initial);
  }

  set(next: MockState): void {
    const state = this.#state;
    const { user, error, status } = next;
    state.error = null;
    if (user) {
      // Grants are told apart by their time, which a fake clock does not move.
      const receivedAt = state.grant?.receivedAt === now() ? now() - 0.001 : now();
      state.accept(mockGrant(next, receivedAt), { reason: state.grant ? 'refresh' : 'login' });
    } else if (state.grant || status !== 'loading') state.end('expired');
    if (error) state.fail(typeof error === 'string' ? new AuthError(error, 'Set by mockSession().') : error);
    if (status) state.settle(status);
  }

  restore(): void {
    if (page.standIn === this) page.standIn = undefined;
  }

  retain(): () => void {
    return ignore;
  }

  login(options?: LoginOptions): Promise<void> {
    return this.#record('login', options);
  }

  register(options?: LoginOptions): Promise<void> {
    return this.#record('register', options);
  }

  logout(options?: LogoutOptions): Promise<void> {
    this.#state.end('logout');
    return this.#record('logout', options);
  }

  async getToken(): Promise<string> {
    return (await this.#grant()).access_token;
  }

  /** Goes to the global `fetch`, which the test can replace. */
  async fetch(input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
    const headers = new Headers(init?.headers ?? (input instanceof Request ? input.headers : undefined));
    headers.set('Authorization', `Bearer ${await this.getToken()}`);
    return fetch(input, { ...init, headers });
  }

  async loadUserInfo(): Promise<Record<string, unknown>> {
    return (await this.#grant()).user;
  }

  async #grant(): Promise<Grant> {
    await this.ready;
    if (!this.#state.grant) throw new AuthError('not_signed_in', 'Give mockSession() a user.');
    return this.#state.grant;
  }

  #record(method: MockCall['method'], options: MockCall['options']): Promise<void> {
    this.calls.push({ method, options });
    return Promise.resolve();
  }
}
