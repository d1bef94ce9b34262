// The entry of the panels' file. It may hold no state of the page, because the split build has its own copy of each module.
export { stampTemplates } from './templates.js';
export { Widget } from './widget.js';
