// What the rules in this folder need of an engine. They know nothing of tokens or cookies, so both engines can use them.
import type { Navigation, Network, Ports, TextStore } from '../../platform/ports.js';
import type { Engine } from '../shared/engine.js';
import type { LogoutMarker } from '../shared/logout-marker.js';
import type { Configuration } from '../shared/options.js';
import type { ParsedOptions } from '../shared/settings.js';
import type { LoginOptions, LoginResult } from '../shared/types.js';
import type { Admissions } from './admissions.js';
import type { DocumentUser } from './document-user.js';
import type { Guard } from './guard.js';
import type { Log } from './log.js';
import type { LoginFailures } from './logins.js';
import type { Policies } from './policies.js';
import type { Authentication } from './strength.js';
import type { UserGestures } from './user-gestures.js';

/** What started a login, if it was not a plain call by the app. */
export interface LoginCause {
  /** The page started it while loading. */
  onLoad?: boolean;
  /** A guard started it, perhaps with no click. */
  byGuard?: boolean;
  /** Replaces the current history entry, which Back should not return to. */
  replace?: boolean;
}

export interface RuledEngine extends Pick<Engine, 'view' | 'observer' | 'checkTokens' | 'report'> {
  /** The login of the user whose content the page has. */
  readonly authentication: Authentication | undefined;
  /** Whether no login could help now. */
  readonly isBarred: boolean;
  /** Resolves once it is known who is signed in, and the page keeps no content of an expired session. */
  settled(): Promise<void>;
  login(options: LoginOptions, cause?: LoginCause): Promise<LoginResult>;
}

/** The part of an engine's context that is the same in both. */
export interface RuleContext extends Pick<Ports, 'clock' | 'page' | 'print'> {
  tabStorage: TextStore;
  network: Pick<Network, 'send'>;
  navigation: Pick<Navigation, 'leave'>;
  /** The result of `sessionName()`. It is part of the name of every record, lock and channel. */
  name: string;
  engine: RuledEngine;
  /** What the page asks of the session. This and `settings` are replaced when it asks for something else. */
  configuration: Configuration;
  settings: Pick<ParsedOptions, 'debug' | 'reauth'>;
  logoutMarker: LogoutMarker;
  log: Log;
  policies: Policies;
  gestures: UserGestures;
  failures: LoginFailures;
  admissions: Admissions;
  guard: Guard;
  documentUser: DocumentUser;
}
