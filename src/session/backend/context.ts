import type { Navigation, Network, Ports } from '../../platform/ports.js';
import type { RuleContext } from '../rules/context.js';
import type { ParsedOptions } from '../shared/settings.js';
import type { Contract } from './contracts.js';
import type { Departures } from './departure.js';
import type { BackendEngine } from './engine.js';
import type { BackendLogin } from './login.js';
import type { BackendMonitor } from './monitor.js';
import type { BackendState } from './state.js';
import type { TabUsers } from './tab-users.js';

export interface BackendPorts extends Pick<Ports, 'clock' | 'page' | 'openChannel' | 'print'> {
  tabStorage: Ports['siteStorage'];
  network: Pick<Network, 'send' | 'fetch'>;
  navigation: Pick<Navigation, 'leave' | 'showUrl'>;
}

/** The ports and the parts of one backend engine. */
export interface BackendContext extends Omit<RuleContext, keyof BackendPorts>, BackendPorts {
  engine: BackendEngine;
  settings: ParsedOptions;
  contract: Contract;
  state: BackendState;
  monitor: BackendMonitor;
  departures: Departures;
  tabUsers: TabUsers;
  login: BackendLogin;
}
