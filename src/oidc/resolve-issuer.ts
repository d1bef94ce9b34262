import { invalidSetting, quote } from './auth-error.js';
import { issuerOf } from './issuer.js';

/** `issuerOf`, with an error that names the setting at fault. */
export function resolveIssuer(url?: string, realm?: string, issuer?: string, base?: string): string {
  const whole = issuerOf(undefined, undefined, issuer ?? url, base);
  if (!whole) throw invalidSetting(issuer ? 'issuer' : 'url', issuer ?? url, 'a URL with https://');
  const resolved = issuerOf(url, realm, issuer, base);
  const pasted = issuerOf(url, undefined, issuer, base);
  if (resolved && (!pasted || pasted === resolved)) return resolved;
  throw invalidSetting('realm', realm, pasted ? quote(pasted.split('/').at(-1)) : 'its name');
}
