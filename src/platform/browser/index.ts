import type { Ports } from '../ports.js';
import { PREFIX } from '../prefix.js';
import { openChannel } from './channel.js';
import { clock } from './clock.js';
import { cookies } from './cookies.js';
import { webCrypto } from './crypto.js';
import { database } from './database.js';
import { locks } from './locks.js';
import { navigation } from './navigation.js';
import { network } from './network.js';
import { page } from './page.js';
import { siteStorage, tabStorage } from './web-storage.js';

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
  ...{ clock, locks, openChannel, network, page, navigation },
  ...{
    tabStorage: { ...tabStorage, keys: tabStorageKeys },
    siteStorage,
    cookies,
    database,
    crypto: webCrypto,
  },
  print: (line) => console.info(line),
};
