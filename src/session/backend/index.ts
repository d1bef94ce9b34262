// The entry of the backend engine's file.
import { firstStagePorts } from '../../platform/browser/first-stage-ports.js';
import { navigation } from '../../platform/browser/navigation.js';
import { network } from '../../platform/browser/network.js';
import { page, print } from '../../platform/browser/page.js';
import type { Engine, Handover } from '../shared/engine.js';
import type { BackendPorts } from './context.js';
import { BackendEngine } from './engine.js';

const browser: BackendPorts = {
  ...firstStagePorts,
  navigation,
  network,
  page,
  print,
};

export function createEngine(handover: Handover, ports = browser): Engine {
  const engine = new BackendEngine(ports, handover);
  engine.start(handover);
  return engine;
}
