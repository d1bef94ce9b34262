import type { SettingError } from '../oidc/errors.js';
import { clock } from '../platform/browser/clock.js';
import type { Stop } from '../platform/ports.js';
import { registry } from '../session/first-stage/registry.js';

/** Frameworks set properties one by one, some after the first render. A missing one gets this long to arrive. */
const GRACE_SECONDS = 2;

/** How long a tag with no settings waits for the app to give them. */
const APP_START_SECONDS = 60;

function delayFor({ isMissing, setting }: SettingError): number {
  if (!isMissing) return 0;
  return setting === 'url' && registry.expectsApp ? APP_START_SECONDS : GRACE_SECONDS;
}

/** Reports an invalid setting in a later task, when the app's listeners are in place. */
export const reportLater = (error: SettingError, report: () => void): Stop =>
  clock.after(delayFor(error), report);
