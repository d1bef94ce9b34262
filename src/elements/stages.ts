import { pageGlobal } from '../platform/browser/first-stage-ports.js';
import { PREFIX } from '../platform/ports.js';
import { secondStageImports } from '../session/first-stage/registry.js';
import { importSecondStage } from './import-widget.js';

/** The elements' second stage. Its members are set when it has loaded. */
export const secondStage = pageGlobal<Partial<typeof import('./second-stage.js').parts>>(
  `${PREFIX} elements`,
  {},
);

secondStageImports.push(importSecondStage);

export { importSecondStage };
