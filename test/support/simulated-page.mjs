// Runs an app on the package's public entries in Node: a happy-dom window, and a real session on the simulation's ports.
// This is the only file of those tests that knows the package's internals. Import it before any framework.
import assert from 'node:assert/strict';
import { register } from 'node:module';
import { setTimeout as nextTimer } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { Window } from 'happy-dom';
import { clock } from '../../dist/lib/platform/browser/clock.js';
import { createEngine } from '../../dist/lib/session/engine/index.js';
import { readInitialUrl } from '../../dist/lib/session/first-stage/initial-url.js';
import { Registry } from '../../dist/lib/session/first-stage/registry.js';
import { portsOf } from '../simulation/ports.mjs';
import { ISSUER, Server, tokenIn, TOKEN_SECONDS } from '../simulation/server.mjs';
import { APP, World } from '../simulation/world.mjs';
import { jwt } from './generated.mjs';

export const SETTINGS = { url: 'https://id.example.com', realm: 'test', clientId: 'app' };

/** The modules that keep state about their page. Each page load gets new instances of them. */
const PER_PAGE = /\/dist\/lib\/(frameworks\/|keycloak-js\/|session\/(page|preloaded|index)\.js)/;

/** Puts a registry on these ports where the entries look for the page's own. */
function installSession(ports) {
  const engine = { createEngine: (handover) => createEngine(handover, ports), forwardCallback() {} };
  const initialUrl = readInitialUrl(ports);
  const registry = new Registry(ports, { engine: async () => engine }, initialUrl);
  // The keycloak-js class brings an engine on the browser's ports, and reads the browser's clock.
  const provide = registry.engineModule.provide.bind(registry.engineModule);
  registry.engineModule.provide = () => provide(engine);
  Object.assign(clock, ports.clock);
  globalThis[Symbol.for('keycloak-login 0.5')] = { registry };
}

/** The modules of Next.js, Nuxt and SvelteKit that the entries import, with the names that they take from each. */
const HOST_MODULES = {
  'next/navigation.js': 'usePathname, useRouter, useServerInsertedHTML',
  '#app': 'clearNuxtData, defineNuxtPlugin',
  '$app/navigation': 'goto, invalidateAll',
  '$app/paths': 'resolve',
  '$app/state': 'navigating, page',
  '@sveltejs/kit': 'error, redirect, VERSION',
};

const asModule = (source) => `data:text/javascript,${encodeURIComponent(source)}`;

register(
  asModule(`export async function resolve(specifier, context, next) {
    const [query] = /\\?page=\\d+$/.exec(context.parentURL) ?? [];
    const names = query && ${JSON.stringify(HOST_MODULES)}[specifier];
    if (names) return next((${asModule})('export const {' + names + '} = globalThis.hostModules; //' + query));
    const resolved = await next(specifier, context);
    return query && ${PER_PAGE}.test(resolved.url) ? { ...resolved, url: resolved.url + query } : resolved;
  }`),
);

const DOM_GLOBALS = [
  'document',
  'location',
  'history',
  'navigator',
  'Element',
  'SVGElement',
  'Node',
  'PopStateEvent',
  'HashChangeEvent',
];

function installWindow(url) {
  const navigation = { disableMainFrameNavigation: true, disableChildFrameNavigation: true };
  const window = new Window({ url, settings: { navigation } });
  const globals = { window, isSecureContext: true };
  for (const name of DOM_GLOBALS) globals[name] = window[name];
  for (const name of ['addEventListener', 'removeEventListener', 'dispatchEvent'])
    globals[name] = window[name].bind(window);
  for (const [name, value] of Object.entries(globals))
    Object.defineProperty(globalThis, name, { value, configurable: true, writable: true });
}

// Frameworks look for a DOM as they are imported.
installWindow(APP);

/** Its access tokens are JWTs, in which only ann has roles. It records the requests to the app's API. */
class ServerWithRoles extends Server {
  apiCalls = [];
  /** The query of each visit to the login. */
  visits = [];

  constructor(world) {
    super(world);
    this.now = () => Math.floor(world.now);
  }

  visit(url, page) {
    const { pathname, searchParams } = new URL(url);
    if (pathname.endsWith('/logout')) return super.visit(url, page);
    this.visits.push(Object.fromEntries(searchParams));
    // The class's redirect URI may have a query of its own.
    return super.visit(url, page).replace(/(\?.*)\?state=/, '$1&state=');
  }

  handle(call) {
    if (!call.url.startsWith(ISSUER)) this.apiCalls.push({ url: call.url, token: tokenIn(call) });
    const response = super.handle(call);
    if (!call.form?.grant_type || response.status !== 200) return response;
    const tokens = JSON.parse(response.text);
    const login = this.logins.get(tokens.access_token);
    const { sub } = login.session;
    const claims = { sub, jti: tokens.access_token, iat: this.now(), exp: this.now() + TOKEN_SECONDS };
    const roles = { realm_access: { roles: ['admin'] }, resource_access: { app: { roles: ['editor'] } } };
    const access_token = jwt({ alg: 'RS256' }, { ...claims, ...(sub === 'ann' && roles) });
    this.logins.set(access_token, login);
    return { ...response, text: JSON.stringify({ ...tokens, access_token }) };
  }
}

let pageLoads = 0;

/** The first tab runs the app. The second has only a session, as in any other world. */
class AppWorld extends World {
  // The rules follow one session for each page, which here is the app's to create.
  rules = new Proxy({}, { get: () => () => ({}) });
  server = new ServerWithRoles(this);

  constructor(start) {
    super({});
    this.start = start;
    this.hasQuickProbe = true;
  }

  open(tab, url, arrival = 'afresh') {
    if (tab.number) return super.open(tab, url, arrival);
    this.close(tab);
    installWindow(url);
    const { location, history } = globalThis;
    tab.page = {
      tab,
      arrival,
      listeners: new Set(),
      channels: new Set(),
      openedAt: this.now,
      get url() {
        return location.href;
      },
      set url(next) {
        history.replaceState(history.state, '', next);
      },
    };
    const ports = portsOf(this, tab.page);
    const { fetch } = ports.network;
    // The simulation's port takes no `Request`.
    ports.network.fetch = (input, init) => fetch(input.url ?? input, { headers: input.headers, ...init });
    globalThis.fetch = ports.network.fetch;
    // Nor does it put the fields of a navigation before the URL's fragment.
    const { leave } = ports.navigation;
    ports.navigation.leave = ({ url: target, fields, ...rest }) => {
      const full = new URL(target);
      for (const [name, value] of Object.entries(fields ?? {})) if (value) full.searchParams.set(name, value);
      return leave({ ...rest, url: full.href });
    };
    installSession(ports);
    const query = `?page=${++pageLoads}`;
    this.starting = this.start((entry) => import(import.meta.resolve(entry) + query));
  }
}

const DEADLINE_MS = 10_000;

/**
 * Opens an app at a path, with `user` signed in. `start(load)` runs on each page load, imports the package's entries
 * with `load(name)`, and resolves to whatever the test wants to have as `app`.
 */
export async function openApp(start, { path = '/', user } = {}) {
  const world = new AppWorld(start);
  const [tab, otherTab] = world.tabs;
  let app;

  /** Runs the world and the app's own tasks until neither has anything left to do. */
  async function settle() {
    do {
      app = await world.starting;
      await nextTimer();
      await world.check();
    } while (await world.settle(0));
  }

  /** Frameworks render in tasks of their own, so this waits until `read()` gives the expected value. */
  async function reaches(read, expected) {
    const deadline = performance.now() + DEADLINE_MS;
    do await settle();
    while (!isDeepStrictEqual(read(), expected) && performance.now() < deadline);
    assert.deepEqual(read(), expected);
  }

  async function inOtherTab(act) {
    world.open(otherTab, APP);
    await settle();
    otherTab.page.pressedAt = world.now;
    void act(otherTab.page.session);
    await settle();
  }

  function signInElsewhere(name) {
    world.user = name;
    world.server.cookie = undefined;
    return inOtherTab((session) => session.login());
  }

  if (user) await signInElsewhere(user);
  world.server.visits.length = 0;
  world.open(tab, new URL(path, APP).href);
  await settle();

  return {
    world,
    server: world.server,
    get app() {
      return app;
    },
    settle,
    reaches,
    signInElsewhere,
    signOutElsewhere: () => inOtherTab((session) => session.logout()),
    /** Counts as a click of the user's. */
    click() {
      tab.page.pressedAt = world.now;
      world.signal(tab.page, 'gesture');
      globalThis.document.body.click();
    },
    /** From now on the user cancels each navigation that leaves the page. */
    refuseToLeave() {
      tab.page.hasUnsavedChanges = true;
    },
    /** Resolves to a call's result, or to `{ rejected: code }`, once the world has done all that it can. */
    async result(call) {
      const outcome = call.catch((error) => ({ rejected: error.code ?? error.status }));
      await settle();
      return outcome;
    },
  };
}
