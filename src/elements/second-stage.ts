// What the elements need only after the first answer. Importing it hands every element over to these parts.
import '../session/second-stage.js';
import { pageGlobal } from '../platform/browser/first-stage-ports.js';
import { PREFIX } from '../platform/ports.js';
import { notifyChange } from '../session/first-stage/changes.js';
import { SettingsReporter } from './panels/settings-reporter.js';
import { stampTemplates } from './panels/templates.js';
import { Widget } from './panels/widget.js';

export const parts = { Widget, SettingsReporter, stampTemplates };

Object.assign(pageGlobal(`${PREFIX} elements`, {}), parts);
notifyChange();
