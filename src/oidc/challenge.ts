// Reads `WWW-Authenticate`.
import type { ResponseHead } from './http.js';

const STEP_UP = 'insufficient_user_authentication';

/** Keycloak drops a longer parameter. */
const MAX_LENGTH = 4000;

const TOKEN = "[\\w!#$%&'*+.^`|~-]+";
const PARAMETER = `(${TOKEN})\\s*=\\s*(?:(${TOKEN})|"((?:[^"\\\\]|\\\\.)*)")`;
/** One item of the list: a parameter, or a scheme with its first parameter, a token68 or nothing. */
const ITEM = `[\\s,]*(?:(?:(${TOKEN}) +)?${PARAMETER}|(${TOKEN})(?: +[\\w.~+/-]+=*)?)\\s*(?:,[\\s,]*|$)`;

interface Challenge {
  scheme: string;
  parameters: Map<string, string>;
}

export const challengeIn = ({ headers }: ResponseHead): string => headers.get('WWW-Authenticate') ?? '';

/**
 * A header that breaks the grammar anywhere has no challenges.
 * @see https://www.rfc-editor.org/rfc/rfc9110#section-11.6.1
 */
function parseChallenges(header: string): Challenge[] {
  const challenges: Challenge[] = [];
  const item = new RegExp(ITEM, 'y');
  while (item.lastIndex < header.length) {
    const match = item.exec(header);
    if (!match) return [];
    const [, leading, name, token, quoted = '', scheme = leading] = match;
    if (scheme) challenges.push({ scheme: scheme.toLowerCase(), parameters: new Map() });
    if (!name) continue;
    const parameters = challenges.at(-1)?.parameters;
    if (!parameters || parameters.has(name.toLowerCase())) return [];
    parameters.set(name.toLowerCase(), token ?? quoted.replace(/\\(.)/g, '$1'));
  }
  return challenges;
}

/** Whether the response asks for a stronger login, even in a malformed header. A refresh cannot satisfy that. */
export const wantsStepUp = (response: ResponseHead): boolean =>
  new RegExp(`\\berror *= *"?${STEP_UP}\\b`, 'i').test(challengeIn(response));

/**
 * The requirements for the new login, or undefined if the challenge has no valid ones.
 * @see https://www.rfc-editor.org/rfc/rfc9470#section-3
 */
export function stepUpIn(response: ResponseHead): { acrValues?: string; maxAge?: string } | undefined {
  const header = challengeIn(response);
  const { parameters } =
    parseChallenges(header.length > MAX_LENGTH ? '' : header).find(
      (each) => ['bearer', 'dpop'].includes(each.scheme) && each.parameters.get('error') === STEP_UP,
    ) ?? {};
  const acrValues = parameters?.get('acr_values')?.trim().replace(/ +/g, ' ') || undefined;
  const maxAge = parameters?.get('max_age');
  const isValid = /^[ -~]*$/.test(acrValues ?? '') && /^\d{1,9}$/.test(maxAge ?? '0');
  return isValid && (acrValues || maxAge) ? { acrValues, maxAge } : undefined;
}
