/** An http(s) URL, or nothing. */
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
