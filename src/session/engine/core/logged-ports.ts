import type { HttpRequest } from '../../../oidc/http.js';
import type { Ports, TextStore } from '../../../platform/ports.js';
import { describeError, type Log } from '../../rules/log.js';

/** The query is left out, because it can hold a code or a token. */
const endpointOf = (url: string): string => url.replace(/[?#].*/s, '');

const describeRequest = ({ url, form, isHead }: HttpRequest): string =>
  `${form ? 'POST' : isHead ? 'HEAD' : 'GET'} ${endpointOf(url)}${form?.grant_type ? ` (${form.grant_type})` : ''}`;

/** The same ports, with their requests, locks, navigations and storage failures written to the log. */
export function withLogging(ports: Ports, log: Log): Ports {
  const { network, locks, database, navigation } = ports;

  function logged<T extends { status: number }>(what: string, response: Promise<T>): Promise<T> {
    response.then(
      ({ status }) => log.write('request', `${what}: ${status}`),
      (error) => log.write('request', `${what}: ${describeError(error)}`),
    );
    return response;
  }
  function watched<T>(what: string, operation: Promise<T>): Promise<T> {
    operation.catch(log.swallow(what));
    return operation;
  }
  const watchedStore = <Store extends TextStore>(name: string, store: Store): Store => ({
    ...store,
    set(key: string, text?: string) {
      const isSaved = store.set(key, text);
      if (!isSaved) log.write('error', `Writing "${key.split(' ')[0]}" to ${name} failed.`);
      return isSaved;
    },
  });

  return {
    ...ports,
    network: {
      ...network,
      send: (request) => logged(describeRequest(request), network.send(request)),
      fetch(input, init) {
        const url = input instanceof Object && 'url' in input ? input.url : String(input);
        return logged(`fetch() ${endpointOf(url)}`, network.fetch(input, init));
      },
    },
    locks: {
      ...locks,
      run(name, task) {
        const askedAt = ports.clock.now();
        return locks.run(name, () => {
          const waited = Math.round((ports.clock.now() - askedAt) * 1000);
          log.write('lock', `Got the ${name.split(' ')[0]} lock after ${waited} ms.`);
          return task();
        });
      },
    },
    navigation: {
      ...navigation,
      leave(request) {
        log.write('request', `Navigating to ${endpointOf(request.url)}`);
        return navigation.leave(request);
      },
    },
    database: {
      get: (key) => watched('Reading IndexedDB', database.get(key)),
      set: (key, record) => watched('Writing IndexedDB', database.set(key, record)),
    },
    cookies: watchedStore('a cookie', ports.cookies),
    siteStorage: watchedStore('localStorage', ports.siteStorage),
    tabStorage: watchedStore('sessionStorage', ports.tabStorage),
  };
}
