import { decodeBase64url } from '../../oidc/base64url.js';
import type { Ports } from '../../platform/ports.js';

/** A cookie mirrors the record under this name, for apps that clear or fill `localStorage`. */
export const mirrorName = (record: string): string => `double ${record}`;

export type MirrorPorts = Pick<Ports, 'cookies' | 'siteStorage'>;

/** The cookie is read first, because other tabs see it sooner. */
export function readMirrored({ cookies, siteStorage }: MirrorPorts, key: string): string | undefined {
  const encoded = cookies.get(mirrorName(key));
  try {
    if (encoded) return new TextDecoder().decode(decodeBase64url(encoded));
  } catch {
    // A damaged cookie counts as none.
  }
  return siteStorage.get(key);
}
