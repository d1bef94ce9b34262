import type { User } from '../../oidc/id-token.js';
import { isText } from '../../oidc/values.js';
import type { Snapshot } from '../../session/shared/types.js';
import { create, setAttributes } from '../../ui/dom.js';
import type { Labels } from '../../ui/locales/translations.js';

export const displayName = (user: User): string =>
  [user.name, user.preferred_username, user.email].find(isText) ?? user.sub;

/** The first letters of the first and the last word, with their accents. */
export function initials(name: string): string {
  const letters = name.match(/(?<=^|\s)[\p{L}\p{N}]\p{M}*/gu) ?? [...name].slice(0, 1);
  return `${letters.shift()}${letters.pop() ?? ''}`.toUpperCase();
}

export interface ControlsState {
  snapshot: Snapshot;
  labels: Partial<Labels>;
  /** The button opens the account menu. */
  hasMenu: boolean;
  isMenuOpen?: boolean;
  /** The last login failed in a way that another try may mend. */
  offersRetry?: boolean;
}

/** The placeholder, the user's name and the button. They are drawn with the panels and without, so nothing moves when those arrive. */
export class Controls {
  /** One button serves every state, so that it keeps the focus. */
  readonly button = create('button', { type: 'button' });
  readonly slot = create('slot', { class: 'row' });
  avatar?: HTMLElement;
  #beforeButton?: HTMLElement;
  #drawn?: string;

  draw({ snapshot: { status, user }, labels, hasMenu, isMenuOpen, offersRetry }: ControlsState): void {
    const { button, slot } = this;
    const isLoading = status === 'loading';
    const name = user ? displayName(user) : '';
    const action = user ? 'logout' : 'login';
    const label = offersRetry && !user ? 'retry' : action;
    const text = labels[label] ?? '';
    const spokenName = [labels.menu, `${name}, ${initials(name)}`].filter(Boolean).join(': ');

    setAttributes(slot, { name: isLoading ? status : user ? 'signed-in' : 'signed-out' });
    // It still works while redirecting, because the user can cancel a navigation.
    setAttributes(button, {
      part: `${hasMenu ? 'menu' : action}-button`,
      class: hasMenu ? undefined : `button ${user ? 'quiet' : 'primary'} ${label}`,
      'data-action': hasMenu ? undefined : action,
      'aria-busy': hasMenu ? undefined : status === 'redirecting',
      'aria-label': hasMenu ? spokenName : undefined,
      'aria-expanded': hasMenu ? !!isMenuOpen : undefined,
      'aria-controls': hasMenu ? 'menu' : undefined,
    });

    // Replacing a node in the middle of a click would lose the click.
    const content = [isLoading && labels.loading, isLoading, hasMenu, name, text].join();
    if (content === this.#drawn) return;
    this.#drawn = content;
    this.avatar = create(
      'span',
      { part: 'avatar', class: 'initials', 'aria-hidden': true, translate: 'no' },
      initials(name),
    );
    button.replaceChildren(hasMenu ? this.avatar : text);
    if (isLoading) button.remove();
    else if (!button.parentNode) slot.prepend(button);

    this.#beforeButton?.remove();
    if (isLoading) {
      // As large as the sign-in button, so that nothing moves when that arrives.
      const attributes = { class: 'button placeholder', role: 'img', 'aria-label': labels.loading };
      this.#beforeButton = create('span', attributes, create('span', {}, text));
      slot.prepend(this.#beforeButton);
    } else if (user && !hasMenu) {
      const summary = create(
        'span',
        { class: 'summary' },
        this.avatar,
        create('bdi', { part: 'name', class: 'name', title: name, translate: 'no' }, name),
      );
      this.#beforeButton = create('span', { part: 'user' }, summary);
      slot.prepend(this.#beforeButton);
    }
  }
}
