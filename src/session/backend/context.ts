import type { Navigation, Network, Ports } from '../../platform/ports.js';
import type { LoginFailures } from '../rules/guard.js';
import type { Log } from '../rules/log.js';
import type { LogoutMarker } from '../shared/logout-marker.js';
import type { Policies } from '../rules/policies.js';
import type { ParsedOptions } from '../shared/settings.js';
import type { SessionEvent } from '../shared/types.js';
import type { UserGestures } from '../rules/user-gestures.js';
import type { Contract } from './contracts.js';

export interface BackendPorts extends Pick<Ports, 'clock' | 'page' | 'openChannel' | 'print'> {
  tabStorage: Ports['siteStorage'];
  network: Pick<Network, 'send' | 'fetch'>;
  navigation: Pick<Navigation, 'leave' | 'showUrl'>;
}

/** What every part of this engine is given. */
export interface BackendDeps extends BackendPorts {
  name: string;
  settings: () => ParsedOptions;
  contract: () => Contract;
  policies: Policies;
  logoutMarker: LogoutMarker;
  gestures: UserGestures;
  failures: LoginFailures;
  log: Log;
  /** With no event, it says that the view has changed. Returns false if a listener cancelled the event. */
  tell: (event?: SessionEvent) => boolean;
}
