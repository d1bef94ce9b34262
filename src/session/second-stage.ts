// The session's second stage. Importing it gives every handle on the page a way to get its engine.
import { browser } from '../platform/browser/index.js';
import { applyConfig } from './config/index.js';
import { attach, startEngine } from './engine/attach.js';
import { takeFromEarlierRelease } from './engine/earlier-releases.js';
import type { Engine } from './engine/engine.js';
import { registry } from './first-stage/registry.js';
import { POPUP_PREFIX } from './shared/transaction.js';

const engines = new Map<string, Engine>();
const initialUrl = registry.initialUrl ?? {};

if (!registry.attachEngine) {
  if (!initialUrl.transaction) Object.assign(initialUrl, takeFromEarlierRelease());
  const query = initialUrl.url ? new URL(initialUrl.url).searchParams : undefined;
  if (query?.get('state')?.startsWith(POPUP_PREFIX))
    initialUrl.unclaimed ??= browser.navigation.handToOpener(query);

  registry.attachEngine = async (handle) => {
    if (handle.options.config && !handle.engine) await applyConfig(browser, handle);
    const engine = engines.get(handle.name) ?? startEngine(browser, handle, initialUrl);
    engines.set(handle.name, engine);
    attach(handle, registry.mock ?? engine);
  };
}
