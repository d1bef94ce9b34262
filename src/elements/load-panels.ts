import { Loader } from '../session/first-stage/loader.js';
import { registry } from '../session/page.js';

/** What the elements need only after the first answer: the menu, the error box, the dialogs and templates. */
export const panels = new Loader(
  registry.ports,
  () => import('./panels/index.js'),
  () => registry.notify(),
);
