export type JsonObject = Record<string, unknown>;

export const utf8 = (text: string): Uint8Array<ArrayBuffer> => new TextEncoder().encode(text);

/** A JSON object, or nothing. The parser's error is dropped because it quotes its input. */
export function parseObject(source: string | BufferSource): JsonObject | undefined {
  try {
    const text = typeof source === 'string' ? source : new TextDecoder().decode(source);
    const value: unknown = JSON.parse(text);
    return value && typeof value === 'object' && !Array.isArray(value) ? (value as JsonObject) : undefined;
  } catch {
    return undefined;
  }
}

/** The items of a list as users write it, with spaces or commas. */
export const wordsIn = (list = ''): string[] => list.match(/[^\s,]+/g) ?? [];
