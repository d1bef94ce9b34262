/**
 * Every situation in which a rule of the simulation does not apply. Each has a scenario in
 * test/quick/exemption-scenarios.test.mjs that passes with it and breaks the rule without it.
 */
export const EXEMPTIONS = {
  storageLag: 'Invariant 1: other tabs learn of a logout from localStorage, which can lag.',
  carriedCode:
    "Invariant 1: with tokens in memory, another tab's logout does not cancel a code that is not redeemed yet.",
  carriedTokens:
    "Invariant 1: nor does it reach a second user's tokens in memory while their tab is between two documents.",
  replacedSession: "Invariant 3: it holds only for the session that Keycloak's cookie names.",
  unannouncedLogin: 'Invariant 3: a login with the password ends a pending logout before it is announced.',
  erasedTokens: 'Invariant 3: a logout stays pending if no tab has the tokens that name its session.',
  waking: 'Invariant 5: a page that wakes first reads what it has missed.',
  stoppedTimers: "A frozen page's timers stand still, so it may show what is over until they have run.",
  keptPastLogout: 'A logout resets the idle count before the other tabs have heard of it.',
  slowResponse:
    "Invariant 8: the time for which Keycloak's response was on its way does not count for max-age.",
  slowLoad: 'Invariant 8: nor does up to a minute that the callback page and the page after it took to load.',
  lateEngine: 'Invariant 10: a callback page that counts as open stays where it is.',
  givenUpLogout:
    'Invariant 10: a logout that arrives after the tab has given it up ends at the redirect URI.',
  userStayed: 'Invariants 8 and 10: the user can keep a page from leaving.',
  refusedReload: 'Invariant 11: a page whose user refuses the reload stays signed out.',
  failedLogin: 'Invariant 8: the error of a failed login hides that of the requirement that it was to meet.',
};
