// @ts-check
// One page's ports. Everything that takes time becomes an operation, which settles when the world says so.
import { createHash } from 'node:crypto';
import { AuthError } from '../../dist/lib/oidc/errors.js';
import { withQuery } from '../../dist/lib/oidc/url.js';
import {
  DatabaseBusy,
  NAVIGATION_TIMEOUT_SECONDS,
  REQUEST_TIMEOUT_SECONDS,
} from '../../dist/lib/platform/ports.js';

/** @typedef {import('../../src/platform/ports.js').Ports} Ports */

const DATABASE_TIMEOUT_SECONDS = 3;

/** A port that no simulated page should reach. */
const unused = () => {
  throw new Error('The simulation has no such port.');
};

/** Its keys and responses are only as real as the product needs. */
const standIn = (value) => /** @type {never} */ (value);

/** @returns {Ports['network']} */
function network(world, page, after) {
  const send = (call) =>
    call.sent ??
    (call.isHead && world.isOwnPage(call.url) ? world.askHost(page) : undefined) ??
    new Promise((resolve, reject) => {
      world.server.attachCookie?.(call);
      const request = world.rules.sent(call, page);
      const fail = (code) => {
        request.lost = true;
        reject(new AuthError(code, 'No answer.'));
      };
      const stop = after(REQUEST_TIMEOUT_SECONDS, () => fail('timeout'));
      const isQuick = world.hasQuickProbe && call.isHead;
      const deliver = (response) =>
        world.add(page, isQuick ? 'local' : 'response', (isLost) => {
          stop();
          if (isLost || !response || response.isHidden) return fail('network_error');
          world.rules.answered(call, page, response);
          resolve(response);
        });
      // A request that is on its way needs no page.
      world.add(undefined, isQuick ? 'local' : 'request', () => {
        if (!world.fault) return deliver(world.online && world.server.handle(call));
        request.lost = true;
        const response = world.fault(call);
        if (response) deliver(response);
      });
    });
  return {
    send,
    fetch(input, { headers, body }) {
      const url = new URL(input instanceof Request ? input.url : String(input), page.url).href;
      if (url.endsWith('.json')) return world.configFile(page);
      if (body instanceof URLSearchParams) return send({ url, form: Object.fromEntries(body) });
      const sent = new Headers(headers);
      const tokenHeaders = { Authorization: sent.get('Authorization'), DPoP: sent.get('DPoP') };
      return send({ url, headers: { ...Object.fromEntries(sent), ...tokenHeaders } });
    },
    head: async () => undefined,
  };
}

/** @returns {Ports['crypto']} */
function crypto(world, later) {
  const random = (length) => String(++world.serial).padStart(length, 'x');
  return {
    randomText: random,
    challenge: (verifier) => later(() => createHash('sha256').update(verifier).digest('base64url')),
    newSecret: () => random(43),
    importKey: async (secret) => standIn(secret),
    // A key pair, its thumbprint and its proofs are all one text.
    dpop: {
      generateProofKey: () => later(() => ({ privateKey: random(8) })),
      thumbprint: async ({ privateKey }) => standIn(privateKey),
      createProof: ({ privateKey }) => later(() => privateKey),
    },
    // The ciphertext is only an index into a list.
    encrypt: (key, label, content) =>
      later(() => {
        const entry = world.encrypted.push({ key, label, text: JSON.stringify(content) }) - 1;
        return { iv: new Uint8Array(1), box: Uint16Array.of(entry).buffer };
      }),
    decrypt: (key, label, { box }) => {
      const entry = world.encrypted[new DataView(box).getUint16(0, true)];
      return Promise.resolve(entry.key === key && entry.label === label ? JSON.parse(entry.text) : undefined);
    },
  };
}

/** @returns {Ports['database']} */
function database(world, page, after) {
  // A transaction that has begun keeps its place in line, even if its page is frozen or has given up on it.
  const transact = (act, evenIfFrozen) =>
    new Promise((resolve, reject) => {
      const stop = world.isDatabaseBusy && after(DATABASE_TIMEOUT_SECONDS, () => reject(new DatabaseBusy()));
      const commit = () => {
        const result = act();
        if (stop) stop();
        if (page.frozen) world.add(page, 'local', () => resolve(result));
        else resolve(result);
      };
      world.add(page, world.isDatabaseBusy ? 'database' : 'local', commit, { evenIfFrozen });
    });
  const write = (key, record) => {
    if (record && !record.box && !record.privateKey) world.rules.tokensRefused();
    if (record) world.database.set(key, record);
    else world.database.delete(key);
  };
  return {
    get: (key) => transact(() => world.database.get(key)),
    set: (key, record) => transact(() => write(key, record), true),
  };
}

/** The user signs in there at once. Offline, they close it. */
const popup = (world, page, isClosed = false) => ({
  visit: (url, _, onClosed) =>
    new Promise((resolve) => {
      if (isClosed) return onClosed();
      world.rules.leaving(page, url);
      world.add(page, 'request', () => {
        if (!world.online || isClosed) return onClosed();
        const callback = world.server.visit(url, page);
        world.rules.opened(page, callback);
        resolve(new URL(callback).searchParams);
      });
    }),
  hold() {},
  close: () => void (isClosed = true),
});

/** @returns {Ports & import('../../src/platform/ports.js').FirstStagePorts} */
export function portsOf(world, page) {
  const later = (task = () => {}) =>
    new Promise((resolve) => world.add(page, 'local', () => resolve(task())));
  const after = (seconds, task) => world.setTimer(page, seconds, task);

  return {
    clock: { now: () => world.now, after, nextTask: later },
    locks: {
      available: true,
      run: (name, task) => world.locks.run(page, name, task),
      isHeld: (name) => later(() => world.locks.isHeld(name)),
    },
    openChannel(name, onMessage) {
      const own = { name, onMessage };
      page.channels.add(own);
      return (message) => {
        for (const other of world.pages) {
          for (const channel of other.channels)
            if (channel !== own && channel.name === name)
              world.add(other, 'message', () => channel.onMessage(structuredClone(message)));
        }
      };
    },
    print: (line) => world.log.push(line),
    warn: (line) => world.log.push(line),
    tabStorage: page.tab.storage,
    siteStorage: world.siteStorage.seenBy(page),
    cookies: world.cookies,
    database: database(world, page, after),
    crypto: crypto(world, later),
    network: network(world, page, after),
    page: {
      url: () => page.url,
      base: () => page.url,
      initialUrl: () => undefined,
      arrival: () => page.arrival,
      startedAt: () => page.openedAt,
      isPrerendering: () => false,
      activated: unused,
      isSecure: () => true,
      isOnline: () => world.online,
      isVisible: () => true,
      isFramed: () => false,
      isFocusInFrame: () => !!page.isFocusInFrame,
      hasActivation: () => page.pressedAt === world.now,
      on(signal, listener) {
        const entry = { signal, listener };
        page.listeners.add(entry);
        return () => page.listeners.delete(entry);
      },
    },
    navigation: {
      replaceUrl: (url) => (page.url = url),
      showUrl: (url) => (page.url = url),
      openWindow: () => ({ close() {} }),
      asPopup: () => popup(world, page),
      loadInFrame: unused,
      handToOpener: unused,
      handToParent: unused,
      leave: ({ url, fields, ...how }) =>
        new Promise((resolve) => {
          world.navigate(page, fields ? withQuery(url, fields) : url, how);
          after(NAVIGATION_TIMEOUT_SECONDS, () => resolve('stayed'));
        }),
    },
  };
}
