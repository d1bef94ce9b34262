/** A value that every copy of the package on this page shares. */
export const pageGlobal = <T>(name: string, initial: T): T =>
  ((globalThis as Record<symbol, T>)[Symbol.for(name)] ??= initial);
