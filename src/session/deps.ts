import type { Ports } from '../platform/ports.js';
import type { Settings } from './core/settings.js';
import type { Owner } from './core/state.js';
import type { SessionOptions } from './core/types.js';
import type { Debts } from './logout/pending-logouts.js';
import type { LogoutMarks } from './logout/marker.js';
import type { TabNotes } from './core/tab-state.js';
import type { SiteNotes } from './login/last-login.js';
import type { Vault } from './tokens/token-store.js';

interface Parts extends Ports {
  name: string;
  /** The session's shared options as they were given, and understood. */
  options: () => SessionOptions;
  settings: () => Settings;
  owner: Owner;
  vault: Vault;
  debts: Debts;
  marks: LogoutMarks;
  notes: TabNotes;
  site: SiteNotes;
}

/** The parts that a flow names. None of them is ever replaced. */
export type Uses<Name extends keyof Parts> = Readonly<Pick<Parts, Name>>;
