import { APP, World } from '../world.mjs';
import { BackendRules } from './rules.mjs';
import { Backend } from './server.mjs';

/** The page that each tab opens. oauth2-proxy refuses to return to the last. */
export const PAGES = [APP, `${APP}orders?tab=2#top`, `${APP}share?link=https://example.com/a#top`];

/** The simulation's three tabs, with a backend in Keycloak's place. */
export class BackendWorld extends World {
  rules = new BackendRules(this);

  constructor({ contract = 'plain', engine, storageLags, tabs, ...settings }) {
    super({ engine, storageLags, tabs });
    this.server = new Backend(this, contract);
    this.settings = {
      ...this.server.contract.settings,
      backendParams: 'max_age acr_values prompt',
      ...settings,
    };
  }

  open(tab, url = PAGES[tab.number], arrival = 'afresh') {
    if (arrival !== 'within') this.rules.loadedByUser(tab);
    super.open(tab, url, arrival);
  }

  /** Counts the messages that are on their way to each page, because the rules allow for those. */
  add(page, kind, settle, options) {
    if (kind !== 'message') return super.add(page, kind, settle, options);
    page.unreadMessages = (page.unreadMessages ?? 0) + 1;
    const deliver = () => {
      page.unreadMessages--;
      settle();
    };
    super.add(page, kind, deliver, options);
  }
}

/** A world whose three tabs have loaded. */
export async function openBackendWorld(settings, signedIn) {
  const world = new BackendWorld(settings);
  if (signedIn) world.server.signIn();
  for (const tab of world.tabs) world.open(tab);
  await world.check();
  await world.drain();
  return world;
}
