import { decodeBase64url, encodeBase64url, utf8 } from './bytes.js';
import { parseObject, type JsonObject } from './values.js';

export interface Jwt {
  header: JsonObject;
  claims: JsonObject;
}

/** Reads a signed JWT without verifying it. Anything else, such as an opaque token, gives undefined. */
export function decodeJwt(token: string): Jwt | undefined {
  // Checked before decoding, because the first exception on a page makes V8 parse the whole script again.
  const parts = /^([\w-]+)\.([\w-]+)\.[^.]*$/.exec(token)?.slice(1);
  if (!parts) return undefined;
  try {
    const [header, claims] = parts.map((part) => parseObject(decodeBase64url(part)));
    return header && claims ? { header, claims } : undefined;
  } catch {
    return undefined;
  }
}

/** Shaped like a JWT, so that an app can decode it, and unsigned, so that no server takes it. */
export const unsignedJwt = (claims: object): string =>
  [{ alg: 'none' }, claims].map((part) => `${encodeBase64url(utf8(JSON.stringify(part)))}.`).join('');

export const isEncrypted = (token: string): boolean => token.split('.').length === 5;

type Access = { roles?: unknown } | undefined;

/** The realm roles in the claims of a Keycloak token, or those of one client. */
export function rolesIn(claims: JsonObject, clientId?: string): string[] {
  const access = claims as { realm_access?: Access; resource_access?: Record<string, Access> };
  const roles = (clientId ? access.resource_access?.[clientId] : access.realm_access)?.roles;
  return Array.isArray(roles) ? (roles as string[]) : [];
}
