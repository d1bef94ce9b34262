import type { AuthError } from '../../oidc/errors.js';
import { parseObject } from '../../oidc/values.js';
import type { ReauthRequest } from '../../session/shared/types.js';
import { create, isRendered } from '../dom.js';
import { nearestLang } from '../locales/button-labels.js';
import { errorText, labelsFor, type Labels } from '../locales/labels.js';
import { showModal } from './modal.js';

type Tag = HTMLElement & { labels?: Partial<Labels> | string | null };

/** Asks the user to sign in again, until the request is over. The first visible tag supplies the labels and holds the dialog. */
export function showReauthDialog({ reason, signIn, cancel, signal }: ReauthRequest, callers: object[]): void {
  if (signal.aborted) return;
  const tags = callers.filter((caller): caller is Tag => caller instanceof HTMLElement);
  const host = tags.find(isRendered) ?? tags[0];
  const own = typeof host?.labels === 'string' ? parseObject(host.labels) : host?.labels;
  const labels = labelsFor(nearestLang(host ?? document.body), own ?? {});
  const isExpired = reason === 'expired';
  const problem = create('p', { role: 'alert' });
  let attempts = 0;

  const tryToSignIn = async (): Promise<void> => {
    const attempt = ++attempts;
    problem.textContent = '';
    const text = await signIn().then(
      (result) => (result === 'cancelled' ? labels.popupClosed : ''),
      (error: AuthError) => errorText(labels, error),
    );
    if (attempt === attempts && !signal.aborted) problem.textContent = text;
  };
  const close = showModal(host, {
    part: 'reauth-dialog',
    title: isExpired ? labels.expiredTitle : labels.stepUpTitle,
    text: [isExpired ? labels.expiredText : labels.stepUpText],
    more: problem,
    buttons: [
      {
        label: isExpired ? labels.login : labels.proceed,
        part: 'reauth-button',
        act: () => void tryToSignIn(),
      },
      { label: isExpired ? labels.leave : labels.cancel, act: cancel },
    ],
    onEscape: isExpired ? undefined : cancel,
  });
  // Closes in a later task, after the page has removed the old user's content or made its content focusable again.
  signal.addEventListener('abort', () => setTimeout(close));
}
