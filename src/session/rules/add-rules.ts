import type { FirstAnswerState } from '../shared/engine.js';
import { Admissions } from './admissions.js';
import type { RuleContext } from './context.js';
import { DocumentUser } from './document-user.js';
import { Guard } from './guard.js';
import { Log } from './log.js';
import { LoginFailures } from './logins.js';
import { Policies } from './policies.js';
import { UserGestures } from './user-gestures.js';

/** Completes a context that has its ports, its engine, its settings and what the hand-over gives. */
export function addRules(context: RuleContext, { shownSub }: FirstAnswerState): void {
  context.log = new Log(context, () => context.settings.debug);
  context.policies = new Policies();
  context.gestures = new UserGestures(context);
  context.failures = new LoginFailures(context);
  context.admissions = new Admissions(context);
  context.guard = new Guard(context);
  context.documentUser = new DocumentUser(context, shownSub);
}
