import type { Ports } from '../model/ports.js';
import type { Settings } from '../model/settings.js';
import type { Owner } from '../model/state.js';
import type { SessionOptions } from '../model/types.js';
import type { Debts } from '../store/debts.js';
import type { LogoutMarks } from '../store/logout-marks.js';
import type { TabNotes } from '../store/notes.js';
import type { SiteNotes } from '../store/site-notes.js';
import type { Vault } from '../store/vault.js';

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
