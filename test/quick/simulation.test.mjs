import { test } from 'node:test';
import { replay, simulate } from '../simulation/simulate.mjs';

const seed = Number(process.env.SEED ?? 7636);

test('three tabs break no rule, in any order of events', () => simulate({ seed, cases: 200 }));

test('a logout that begins just as a callback page starts cancels its login', () =>
  replay({ storage: 'session', mode: 'manual', idleTimeout: 0 }, true, [
    ['logout', 0, 0],
    ['wait', 0, 9],
    ['login', 1, 0],
    ['settle all but the network', 0, 0],
    ['settle', 0, 0],
    ['settle', 0, 0],
    ['local logout', 0, 0],
  ]));

test('a tab that reads the store as another one idles out gives that as the reason', () =>
  replay({ storage: 'session', mode: 'manual', idleTimeout: 120, storageLags: true }, true, [
    ['load', 0, 0],
    ['settle', 0, 0],
    ['idle time runs out', 1, 0],
  ]));

test('a local logout leaves the session to be ended, though its tab has heard only of an earlier logout', () =>
  replay({ storage: 'session', mode: 'manual', idleTimeout: 0, storageLags: true }, true, [
    ['local logout', 1, 0],
    ['logout', 0, 0],
    ['settle several', 1, 38],
    ['local logout', 2, 0],
  ]));

test('a page that loads while another tab asks the session back does not restart the idle count', () =>
  replay({ storage: 'session', mode: 'manual', idleTimeout: 120 }, true, [
    ['wait', 0, 13],
    ['wait', 0, 12],
    ['wait', 0, 0],
    ['renew', 0, 0],
    ['settle several', 0, 5],
    ['load', 1, 0],
    ['load', 0, 0],
    ['freeze', 0, 0],
    ['settle', 0, 0],
    ['settle several', 0, 6],
    ['settle', 0, 0],
    ['settle several', 0, 10],
    ['settle', 0, 0],
  ]));

test("a logout during the refresh that picks a login's organization cancels that login", () =>
  replay({ storage: 'memory', mode: 'manual', storageLags: true, organizations: 'switching' }, true, [
    ['login in a popup', 0, 0],
    ['login in a popup', 1, 0],
    ['settle several', 0, 22],
    ['settle all but the network', 0, 0],
    ['settle several', 0, 42],
    ['logout', 0, 0],
  ]));

test("a session that ends during the refresh that picks a login's organization ends in that tab too", () =>
  replay({ storage: 'session', mode: 'manual', organizations: 'pinned' }, true, [
    ['login in a popup', 2, 0],
    ['login in a popup', 1, 0],
    ['settle several', 0, 3],
    ['settle several', 0, 6],
    ['logout in another app', 0, 0],
  ]));

test('a logout before the engine cancels a login whose code the tab has carried back', () =>
  replay({ storage: 'memory', mode: 'manual' }, true, [
    ['login', 1, 0],
    ['load', 2, 0],
    ['settle several', 0, 42],
    ['settle several', 0, 17],
    ['local logout', 1, 0],
    ['freeze', 1, 0],
    ['another user', 0, 0],
    ['wait', 0, 21],
  ]));

test('with tokens in memory, a logout that only the cookie records cancels the login on a callback page', () =>
  replay({ storage: 'memory', mode: 'manual' }, true, [
    ['another user', 2, 0],
    ['fetch', 0, 0],
    ['settle', 0, 0],
    ['settle', 0, 21],
    ['logout', 1, 0],
    ['wait', 0, 0],
    ['settle', 0, 0],
    ['settle', 0, 10],
    ['clear localStorage', 0, 0],
    ['settle several', 0, 31],
  ]));

test('a second local logout keeps the marker until the tokens of the first are revoked', () =>
  replay({ storage: 'session', mode: 'manual' }, true, [
    ['local logout', 1, 0],
    ['local logout', 1, 0],
    ['settle all within pages', 0, 0],
    ['fetch', 0, 0],
  ]));

test('a popup does not go to the form with a URL that was made before a logout', () =>
  replay({ storage: 'session', mode: 'manual', dpop: true }, true, [
    ['fetch', 0, 0],
    ['settle', 0, 0],
    ['login', 0, 0],
    ['settle', 0, 0],
    ['login in a popup', 0, 0],
    ['settle several', 1, 41],
    ['logout', 1, 0],
    ['settle several', 0, 10],
  ]));

test('a logout just after the engine has started ends the session that the first stage showed', () =>
  replay({ storage: 'session', mode: 'manual', storageLags: true }, true, [
    ['renew', 0, 0],
    ['settle', 0, 0],
    ['settle', 0, 0],
    ['load', 2, 0],
    ['settle several', 1, 0],
    ['freeze', 0, 0],
    ['local logout', 1, 0],
    ['login', 2, 0],
    ['settle all but the network', 0, 0],
    ['token', 2, 0],
  ]));
