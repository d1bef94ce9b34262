// One page's ports. Everything that takes time becomes an operation, which settles when the world says so.
import { AuthError } from '../../dist/lib/oidc/errors.js';
import { withQuery } from '../../dist/lib/oidc/url.js';
import { NAVIGATION_TIMEOUT_SECONDS } from '../../dist/lib/platform/ports.js';

const TIMEOUT_SECONDS = 14;

function network(world, page, after) {
  const send = (call) =>
    call.sent ??
    new Promise((resolve, reject) => {
      const request = world.rules.sent(call, page);
      const fail = (code) => {
        request.lost = true;
        reject(new AuthError(code, 'No answer.'));
      };
      const stop = after(TIMEOUT_SECONDS, () => fail('timeout'));
      const deliver = (response) =>
        world.add(page, 'response', (isLost) => {
          stop();
          return isLost || !response ? fail('network_error') : resolve(response);
        });
      // A request that is on its way needs no page.
      world.add(undefined, 'request', () => {
        if (!world.fault) return deliver(world.online && world.server.handle(call));
        request.lost = true;
        const response = world.fault(call);
        if (response) deliver(response);
      });
    });
  return {
    send,
    fetch: (url, { headers, body }) =>
      send(
        body instanceof URLSearchParams
          ? { url, form: Object.fromEntries(body) }
          : {
              url: new URL(url, page.url).href,
              headers: { Authorization: headers.get('Authorization'), DPoP: headers.get('DPoP') },
            },
      ),
    head: async () => undefined,
  };
}

function crypto(world, later) {
  const random = (length) => String(++world.serial).padStart(length, 'x');
  return {
    randomText: random,
    challenge: (verifier) => later(() => verifier),
    newSecret: () => random(43),
    importKey: async (secret) => secret,
    // A key pair, its thumbprint and its proofs are all one text.
    dpop: {
      generateProofKey: () => later(() => ({ privateKey: random(8) })),
      thumbprint: async ({ privateKey }) => privateKey,
      createProof: ({ privateKey }) => later(() => privateKey),
    },
    // The ciphertext is only an index into a list.
    encrypt: (key, label, content) =>
      later(() => {
        const entry = world.encrypted.push({ key, label, text: JSON.stringify(content) }) - 1;
        return { iv: new Uint8Array(1), box: Uint16Array.of(entry).buffer };
      }),
    decrypt: (key, label, { box }) => {
      const entry = world.encrypted[new Uint16Array(box)[0]];
      return Promise.resolve(entry.key === key && entry.label === label ? JSON.parse(entry.text) : undefined);
    },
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
  close: () => void (isClosed = true),
});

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
    tabStorage: page.tab.storage,
    siteStorage: world.siteStorage.seenBy(page),
    cookies: world.cookies,
    database: {
      get: (key) => later(() => world.database.get(key)),
      // A transaction that has begun keeps its place in line, even if its page is frozen.
      set: (key, record) =>
        new Promise((resolve) => {
          const commit = () => {
            if (record && !record.box && !record.privateKey) world.rules.tokensRefused();
            if (record) world.database.set(key, record);
            else world.database.delete(key);
            if (page.frozen) world.add(page, 'local', resolve);
            else resolve();
          };
          world.add(page, 'local', commit, { evenIfFrozen: true });
        }),
    },
    crypto: crypto(world, later),
    network: network(world, page, after),
    page: {
      url: () => page.url,
      base: () => page.url,
      initialUrl: () => undefined,
      arrival: () => page.arrival,
      startedAt: () => page.openedAt,
      isPrerendering: () => false,
      isSecure: () => true,
      isOnline: () => world.online,
      isVisible: () => true,
      isFramed: () => false,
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
      openPopup: () => popup(world, page),
      leave: ({ url, fields, onDiverted }) =>
        new Promise((resolve) => {
          world.navigate(page, fields ? withQuery(url, fields) : url, onDiverted);
          after(NAVIGATION_TIMEOUT_SECONDS, () => resolve('stayed'));
        }),
    },
  };
}

export const firstStagePortsOf = (ports) => ({
  ...ports,
  ...ports.clock,
  ...ports.page,
  ...ports.navigation,
  decrypt: ports.crypto.decrypt,
  fetch: ports.network.fetch,
  openWindow: () => ({ close() {} }),
  onceOnline(task) {
    const stop = ports.page.on('online', () => (stop(), task()));
  },
});
