import { PREFIX, type Ports } from '../ports.js';
import { webCrypto } from './crypto.js';
import { database } from './database.js';
import { firstStagePorts } from './first-stage-ports.js';
import { locks } from './locks.js';
import { navigation } from './navigation.js';
import { network } from './network.js';
import { page, print } from './page.js';
import { tabStorage } from './text-stores.js';

function tabStorageKeys(): string[] {
  try {
    return Object.keys(sessionStorage).flatMap((key) =>
      key.startsWith(`${PREFIX} `) ? key.slice(PREFIX.length + 1) : [],
    );
  } catch {
    return [];
  }
}

export const browser: Ports = {
  ...firstStagePorts,
  tabStorage: { ...tabStorage, keys: tabStorageKeys },
  locks,
  network,
  page,
  navigation,
  database,
  crypto: webCrypto,
  print,
};
