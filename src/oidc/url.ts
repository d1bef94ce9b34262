/** An http(s) URL, or nothing. */
export function parseUrl(text: unknown, base?: string): URL | undefined {
  try {
    const url = new URL(text as string, base);
    return /^https?:$/.test(url.protocol) ? url : undefined;
  } catch {
    return undefined;
  }
}

/** Whether a token may travel there: over TLS, or without leaving the machine. */
export const isSecure = (url: URL): boolean =>
  url.protocol === 'https:' || /^((.+\.)?localhost|127(\.\d+){3}|\[::1])$/.test(url.hostname);

/** The absolute form of a URL, provided that it is on the origin of `base`. */
export function sameOrigin(href: string, base: string): string | undefined {
  const url = parseUrl(href, base);
  return url?.href.startsWith(`${new URL(base).origin}/`) ? url.href : undefined;
}

/** Escapes what browsers leave in a URL and Keycloak's stricter parser refuses. */
export function escapeUrl(href: string): string {
  const { origin, pathname, search } = new URL(href);
  return origin + (pathname + search).replace(/[[\]{}|^`\\]|%(?![\da-f]{2})/gi, encodeURIComponent);
}

const pathOf = (href: string): string => new URL(escapeUrl(href)).pathname;

export const samePath = (a: string, b: string): boolean => pathOf(a) === pathOf(b);

export const trimSlash = (text: string): string => text.replace(/\/+$/, '');

export type Fields = Record<string, string | number | null | undefined>;

/** Form encoding that leaves out the fields with no value. */
export const toForm = (fields: Fields): URLSearchParams =>
  new URLSearchParams(Object.entries(fields).filter(([, value]) => value || value === 0) as string[][]);

/** Adds fields to an endpoint's URL, which may have a query of its own. */
export const withQuery = (endpoint: string, fields: Fields): string =>
  endpoint + (endpoint.includes('?') ? '&' : '?') + toForm(fields).toString();
