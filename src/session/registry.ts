import './landing.js';
import { Context } from './context.js';
import { page } from './page.js';
import { BrowserSession } from './session.js';
import { parseSettings } from './settings.js';
import type { ManagedSession, SessionOptions } from './types.js';

/** The page's one session for this issuer and client, with `options` laid over its settings. */
export function openSession(options: SessionOptions): ManagedSession {
  if (page.standIn) return page.standIn;
  const settings = parseSettings(options);
  const name = `${settings.issuer} ${settings.clientId}`;
  const session = page.sessions.get(name) ?? new BrowserSession(new Context(name, settings));
  page.sessions.set(name, session);
  session.configure(options);
  return session;
}
