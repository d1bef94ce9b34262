// Invariants 2 and 9 for calls, what `identity` has to mean for that to be worth checking, and invariant 11.

/** Follows one page's identity as an app's subscriber sees it. */
export class Identities {
  /** The user and the organization that each identity has been shown with. */
  #owners = new Map();
  #current = null;
  /** How many identities have ended. */
  #ended = 0;
  /** The first user whom the document has shown. */
  user;
  #expect;

  constructor(rules) {
    this.#expect = (holds, rule) => rules.expect(holds, rule);
  }

  /** The document shows this user, or gets their token. */
  serves(sub) {
    this.user ??= sub;
    this.#expect(sub === this.user, 'One document served two users.');
  }

  /** The page reloads itself. Each time takes a login that its tab has not reloaded for. */
  reloads({ tab, session }, logins, mayBeRenderedFor) {
    tab.reloads = (tab.reloads ?? 0) + 1;
    this.#expect(
      (this.user ?? mayBeRenderedFor) && !session.identity,
      'A page reloaded that has had no user, or still has one.',
    );
    this.#expect(tab.reloads < logins, 'A tab reloaded more often than users have signed in.');
  }

  /** `content` is the snapshot of the user whose content the page has. */
  follow({ identity, status }, { user, activeOrganization }) {
    if (this.#current && identity !== this.#current) this.#ended++;
    this.#current = identity;
    if (!user)
      return this.#expect(!identity || !status.startsWith('signed'), 'A page with nobody has an identity.');
    this.#expect(identity, 'A page with a user has no identity.');
    this.serves(user.sub);
    const [now, known] = [
      { user: user.sub, organization: activeOrganization?.alias },
      this.#owners.get(identity),
    ];
    // An organization that has no token is not shown as active.
    const isSame =
      known?.user === now.user &&
      (now.organization ?? known.organization) === (known.organization ?? now.organization);
    this.#expect(!known || isSame, 'One identity stands for two users or organizations.');
    this.#owners.set(identity, { ...now, organization: now.organization ?? known?.organization });
  }

  /** A call that is made now, with the `user` and the `organization` of its identity if there is one. */
  begin(method) {
    const [identity, ended] = [this.#current, this.#ended];
    return {
      ...this.#owners.get(identity),
      /** It is sent, or it resolves. A call with no identity belongs to the first. */
      goesOn: () => this.#expect(ended === this.#ended, `${method}() went on after its identity had ended.`),
      rejects: ({ code }) =>
        this.#expect(
          code !== 'session_expired' || !identity || ended !== this.#ended,
          `${method}() was rejected though its identity had not ended.`,
        ),
    };
  }
}
