/** Parses an http(s) URL. Returns undefined for anything else. */
export function parseUrl(text: unknown, base?: string): URL | undefined {
  try {
    const url = new URL(text as string, base);
    return /^https?:$/.test(url.protocol) ? url : undefined;
  } catch {
    return undefined;
  }
}

// The lookbehind keeps the search linear in a text with many slashes.
export const trimSlash = (text: string): string => text.replace(/(?<!\/)\/+$/, '');

/** Whether a token may be sent to this URL: it is HTTPS or loopback. */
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

/** Whether two URLs differ only in their fragments. */
export const sameDocument = (a: string, b: string): boolean => escapeUrl(a) === escapeUrl(b);

export const withoutFragment = (url: string): string => url.replace(/#.*/s, '');

export type Fields = Record<string, string | number | null | undefined>;

/** Form encoding that leaves out the fields with no value. */
export const toForm = (fields: Fields): URLSearchParams =>
  new URLSearchParams(Object.entries(fields).filter(([, value]) => value || value === 0) as string[][]);

/** Adds fields to an endpoint's URL, which may have a query of its own. */
export const withQuery = (endpoint: string, fields: Fields): string =>
  endpoint + (endpoint.includes('?') ? '&' : '?') + toForm(fields).toString();

const PARAMETER = /^(code|state|session_state|iss|error(_description|_uri)?|kc_action(_status)?)(=|$)/;

/** The URL without the parameters of an authorization response. The others keep their exact spelling. */
export function withoutCallback(href: string): string {
  const url = new URL(href);
  url.search = url.search
    .slice(1)
    .split('&')
    .filter((pair) => !PARAMETER.test(pair))
    .join('&');
  return url.href;
}
