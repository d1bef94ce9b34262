import { invalidSetting, quote } from './errors.js';
import { parseUrl, trimSlash } from './url.js';

export const DISCOVERY_PATH = '/.well-known/openid-configuration';

/** The issuer, from `url` and `realm` or from `issuer`, with no trailing slash. A pasted endpoint URL works too. */
export function issuerOf(url?: string, realm?: string, issuer?: string, base?: string): string | undefined {
  // Only an explicitly relative URL is resolved, so that a host name without a scheme is not read as a path.
  const parsed = parseUrl(issuer ?? url, /^\.*\//.test(issuer ?? url ?? '') ? base : undefined);
  const whole = parsed && trimSlash(parsed.origin + parsed.pathname.replace(DISCOVERY_PATH, ''));
  if (!whole || issuer) return whole;
  const [root = '', pasted] = whole.split('/realms/');
  const name = realm ? encodeURIComponent(realm.replace(/^\/|\/$/g, '')) : pasted?.split('/')[0];
  return name && `${trimSlash(root)}/realms/${name}`;
}

/** `issuerOf`, with an error that names the setting at fault. */
export function resolveIssuer(url?: string, realm?: string, issuer?: string, base?: string): string {
  const whole = issuerOf(undefined, undefined, issuer ?? url, base);
  if (!whole) throw invalidSetting(issuer ? 'issuer' : 'url', issuer ?? url, 'a URL with https://');
  const resolved = issuerOf(url, realm, issuer, base);
  const pasted = issuerOf(url, undefined, issuer, base);
  if (resolved && (!pasted || pasted === resolved)) return resolved;
  throw invalidSetting('realm', realm, pasted ? quote(pasted.split('/').at(-1)) : 'its name');
}
