// What the commands' arguments have in common.
import { parseArgs, type ParseArgsConfig } from 'node:util';

/** A failure whose message names the fix, and that needs no stack. */
export class Failure extends Error {
  constructor(
    message: string,
    /** The output of another program. */
    readonly details?: string,
  ) {
    super(message);
  }
}

export class UsageError extends Failure {}

export const text = { type: 'string' } as const;
export const list = { type: 'string', multiple: true } as const;
export const flag = { type: 'boolean' } as const;

export function parse<const T extends ParseArgsConfig>(config: T): ReturnType<typeof parseArgs<T>> {
  try {
    return parseArgs(config);
  } catch (error) {
    throw new UsageError((error as Error).message.replace(/ To specify a positional.*/s, ''));
  }
}

export function required(name: string, value?: string): string {
  if (!value?.trim()) throw new UsageError(`--${name} is missing.`);
  return value.trim();
}

export const audiencesIn = (names: string[] = []): string[] => [
  ...new Set(names.map((name) => required('audience', name))),
];

export function realmName(value?: string): string {
  const realm = required('realm', value);
  if (/[\s/\\?#]/.test(realm))
    throw new UsageError(`--realm is "${realm}". Use a name with no space or /\\?#.`);
  return realm;
}
