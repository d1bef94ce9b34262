// What the elements need only after the first answer. Importing it hands every element over to these parts.
import '../session/second-stage.js';
import { pageGlobal } from '../platform/browser/page-global.js';
import { PREFIX } from '../platform/prefix.js';
import { notifyChange } from '../session/first-stage/changes.js';
import { Widget } from './login/widget.js';
import { SettingsReporter } from './settings-reporter.js';
import { stampTemplates } from './show/templates.js';

export const parts = { Widget, SettingsReporter, stampTemplates };

Object.assign(pageGlobal(`${PREFIX} elements`, {}), parts);
notifyChange();
