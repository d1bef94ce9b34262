import { parseUrl } from './parse-url.js';

/** Whether a token may travel there: over TLS, or without leaving the machine. */
export const isSecure = (url: URL): boolean =>
  url.protocol === 'https:' || /^((.+\.)?localhost|127(\.\d+){3}|\[::1])$/.test(url.hostname);

/** The absolute form of a URL, provided that it is on the origin of `base`. */
export function sameOrigin(href: string, base: string): string | undefined {
  const url = parseUrl(href, base);
  return url?.href.startsWith(`${new URL(base).origin}/`) ? url.href : undefined;
}
