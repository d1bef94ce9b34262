import { readTab, writeTab } from './tab-storage.js';

/** What a tab remembers about one session from one page load to the next. None of it is secret. */
export interface Notes {
  /** The address that the tab left for the login form, and where that login should end. */
  left?: [from: string, returnTo: string];
  /** The end of the last callback's state and its return address, to know it when Back brings it again. */
  spent?: [stateEnd: string, returnTo: string];
  /** The times of the redirects that nobody clicked for since the last success. */
  redirects?: number[];
  restarted?: boolean;
  /** Keycloak was asked with `prompt=none`. */
  asked?: boolean;
  /** Tokens were held in memory only, so a reload has to ask Keycloak. */
  inMemory?: boolean;
}

export const readNotes = (name: string): Notes => readTab(`notes ${name}`) ?? {};

export const clearNotes = (name: string): boolean => writeTab(`notes ${name}`);

export const addNotes = (name: string, notes: Notes): boolean =>
  writeTab(`notes ${name}`, { ...readNotes(name), ...notes });
