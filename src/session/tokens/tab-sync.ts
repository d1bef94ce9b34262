import { grantIn, type Stored } from '../core/token-set.js';
import type { Change } from '../core/state.js';
import type { LogoutMark } from '../logout/marker.js';
import type { Uses } from '../deps.js';
import { within } from '../../platform/timers.js';

/** How long a page that wakes holds its token back, to see what it missed. */
const CATCH_UP_SECONDS = 0.5;

/** Why this tab is signed out by a logout that another one began. */
const reasonHere = (mark?: LogoutMark): 'idle' | 'other-tab' =>
  mark?.reason === 'idle' ? 'idle' : 'other-tab';

type TabsUses = Uses<'name' | 'owner' | 'vault' | 'marks' | 'site' | 'openChannel' | 'page' | 'clock'>;

/** Keeps this tab in step with the others. */
export class Tabs {
  /** Set while a page that woke is finding out what it missed. */
  catchingUp?: Promise<unknown>;
  readonly #uses: TabsUses;
  readonly #post: (message: unknown) => void;
  readonly #knownLogouts = new Set<string | undefined>();

  constructor(uses: TabsUses) {
    const { name, marks, page, clock, openChannel } = (this.#uses = uses);
    this.#knownLogouts.add(marks.peek()?.id);
    marks.watchers.add((mark) => this.#follow(mark));
    this.#post = openChannel(name, (message) => this.#hear(message));
    page.on('wake', () => {
      const catchingUp = (this.catchingUp = within(clock, CATCH_UP_SECONDS, this.reloadFromStore()));
      void catchingUp.then(() => this.catchingUp === catchingUp && (this.catchingUp = undefined));
    });
  }

  /** Tells the other tabs to look at the store again. */
  announce(sub: string): void {
    this.#post(sub);
  }

  /** For tabs of format 1, which know no marks. Their own word for it, `null`, would be a second logout here. */
  announceErased(): void {
    this.#post(false);
  }

  /** Begins a logout in every tab, this one included. */
  beginLogout(mark: LogoutMark): void {
    const { marks, vault, owner } = this.#uses;
    this.#knownLogouts.add(mark.id);
    marks.write(mark);
    vault.forget();
    owner.apply({ type: 'ended', reason: mark.reason });
  }

  /** Ends the session here if any tab has begun a logout. Call it before a token is used. */
  noticeLogout(): void {
    const mark = this.#uses.marks.peek();
    if (mark) this.#follow(mark);
  }

  /** A logout that was open before this page did anything is no news, though only the cookie may have its mark. */
  dismissLogout(id?: string): void {
    this.noticeLogout();
    this.#knownLogouts.add(id);
  }

  async reloadFromStore(): Promise<void> {
    const { owner, vault } = this.#uses;
    await owner.ready;
    for (let isCurrent = false; !isCurrent;) {
      const { revision } = owner;
      isCurrent = this.show(await vault.read(), revision);
    }
    await vault.mendCopy();
  }

  /** Shows what was read at `revision`, unless that is out of date by now. */
  show(stored: Stored, revision: number): boolean {
    const { owner } = this.#uses;
    this.noticeLogout();
    if (revision !== owner.revision) return false;
    owner.apply(...this.changesToShow(stored));
    return true;
  }

  /** The changes that make this tab show what is stored. */
  changesToShow(stored: Stored): Change[] {
    const { owner, marks } = this.#uses;
    const shown = owner.state.grant;
    const grant = grantIn(stored);
    if (grant)
      return [{ type: 'granted', grant, reason: grant.user.sub === shown?.user.sub ? 'refresh' : 'restore' }];
    if (!shown) return [];
    // The vault may know of a logout from the cookie, before `localStorage` or a message has told this tab.
    return [{ type: 'ended', reason: stored === 'empty' ? reasonHere(marks.read()) : 'expired' }];
  }

  #follow(mark: LogoutMark): void {
    if (this.#knownLogouts.has(mark.id)) return;
    this.#knownLogouts.add(mark.id);
    this.#signOut(mark);
  }

  #signOut(mark?: LogoutMark): void {
    this.#uses.vault.forget();
    this.#uses.owner.apply({ type: 'ended', reason: reasonHere(mark) });
  }

  /** The message is who is signed in now, and never a token. */
  #hear(message: unknown): void {
    const { owner, vault, site } = this.#uses;
    const person = owner.state.grant?.user.sub;
    // A tab that keeps its own tokens follows only a logout or a change of person.
    const isReplaced = !vault.isShared && !!person && typeof message === 'string' && message !== person;
    if (message === null) site.clear();
    if (message === null || isReplaced) this.#signOut();
    void this.reloadFromStore();
  }
}
