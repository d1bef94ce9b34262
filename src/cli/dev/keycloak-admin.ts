import type { RealmOptions } from '../realm.js';
import { Failure } from '../usage.js';
import { devRealmConfig, devUsersConfig, type DevRealm } from './realm.js';

export interface AdminLogin {
  username: string;
  password: string;
}

export const DEFAULT_ADMIN: AdminLogin = { username: 'admin', password: 'admin' };

/** Calls Keycloak's admin API below /admin/realms. */
export type AdminApi = (method: string, path: string, body?: unknown) => Promise<unknown>;

export function adminApi(url: string, login = DEFAULT_ADMIN): AdminApi {
  let token = '';
  let goodUntil = 0;

  async function authorize(): Promise<string> {
    if (Date.now() < goodUntil) return token;
    const response = await fetch(`${url}/realms/master/protocol/openid-connect/token`, {
      method: 'POST',
      body: new URLSearchParams({ grant_type: 'password', client_id: 'admin-cli', ...login }),
    }).catch(() => Promise.reject(new Failure(`No Keycloak answers at ${url}.`)));
    if (!response.ok) throw new Failure(`${url} refused the login of the administrator ${login.username}.`);
    const answer = (await response.json()) as { access_token: string; expires_in: number };
    goodUntil = Date.now() + answer.expires_in * 500;
    token = answer.access_token;
    return token;
  }

  return async (method, path, body) => {
    const isForm = body instanceof URLSearchParams;
    const response = await fetch(`${url}/admin/realms${path}`, {
      method,
      headers: {
        Authorization: `Bearer ${await authorize()}`,
        ...(!isForm && { 'Content-Type': 'application/json' }),
      },
      body: isForm ? body : JSON.stringify(body),
    });
    const text = await response.text();
    if (!response.ok) throw new Failure(`${method} ${path}: ${response.status} ${text}`);
    return text ? (JSON.parse(text) as unknown) : undefined;
  };
}

/** `changes` replace fields of the realm file. */
export async function importDevRealm(
  admin: AdminApi,
  realm: DevRealm,
  options?: RealmOptions,
  changes?: object,
): Promise<void> {
  await admin('POST', '', { ...devRealmConfig(realm, options), ...changes });
  await admin('POST', `/${realm.realm}/partialImport`, devUsersConfig(realm));
}
