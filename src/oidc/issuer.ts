import { parseUrl, trimSlash } from './parse-url.js';

export const DISCOVERY_PATH = '/.well-known/openid-configuration';

/** The issuer that `url` and `realm`, or `issuer`, name, with no trailing slash. A pasted endpoint URL works too. */
export function issuerOf(url?: string, realm?: string, issuer?: string, base?: string): string | undefined {
  // A relative URL must begin like one, so that a host name without its scheme is not taken for a path.
  const parsed = parseUrl(issuer ?? url, /^\.*\//.test(issuer ?? url ?? '') ? base : undefined);
  const whole = parsed && trimSlash(parsed.origin + parsed.pathname.replace(DISCOVERY_PATH, ''));
  if (!whole || issuer) return whole;
  const [root = '', pasted] = whole.split('/realms/');
  const name = realm ? encodeURIComponent(realm.replace(/^\/|\/$/g, '')) : pasted?.split('/')[0];
  return name && `${trimSlash(root)}/realms/${name}`;
}
