import type { Organization } from '../../oidc/organizations.js';
import type { GetTokenOptions, LoginOptions, LoginResult, LogoutOptions, Needs, Verdict } from './types.js';

/** The methods of a session. The tag and each framework's state have them too. */
export interface SessionMethods {
  login(options?: LoginOptions): Promise<LoginResult>;
  register(options?: LoginOptions): Promise<LoginResult>;
  logout(options?: LogoutOptions): Promise<void>;
  guard(needs?: Needs): Promise<Verdict>;
  getToken(options?: GetTokenOptions): Promise<string>;
  fetch(input: RequestInfo | URL, init?: RequestInit): Promise<Response>;
  getHeaders(url: string | URL, method?: string): Promise<Record<string, string>>;
  loadUserInfo(): Promise<Record<string, unknown>>;
  loadOrganizations(): Promise<Organization[]>;
  switchOrganization(alias: string): Promise<void>;
  hasRole(role: string, clientId?: string): boolean;
  stayActive(): void;
}

/** Their names, for the framework entries. The compiler refuses a list that lacks one. */
export const METHOD_NAMES = /* @__PURE__ */ Object.keys({
  login: 0,
  register: 0,
  logout: 0,
  guard: 0,
  getToken: 0,
  fetch: 0,
  getHeaders: 0,
  loadUserInfo: 0,
  loadOrganizations: 0,
  switchOrganization: 0,
  hasRole: 0,
  stayActive: 0,
} satisfies Record<keyof SessionMethods, 0>) as (keyof SessionMethods)[];
