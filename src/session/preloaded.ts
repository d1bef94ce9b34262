// For an entry that always needs the engine. In a bundle, a lazy chunk imports the entry's chunk, and so would wait for ever
// for an app that awaits the session at its top level.
import * as configReader from './config/index.js';
import * as engineModule from './engine/index.js';
import { registry } from './page.js';

export function preloadEngine(): void {
  registry.importConfigReader = () => Promise.resolve(configReader);
  registry.engineModule.provide(engineModule);
}
