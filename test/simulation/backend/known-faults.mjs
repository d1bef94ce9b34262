/**
 * Faults of the backend's engine that are not fixed yet. The random simulation lets each pass, and a scenario with its
 * name expects the rule to break. Once a fault is fixed, that scenario fails until the entry here is deleted.
 */
export const KNOWN_FAULTS = {
  guardForAnotherUser: /guard\(\) began for one user/,
  lateAnswerEndsLogout: /after a logout had begun/,
  lateEngineRestoresUrl: /navigated unasked/,
  loginAfterEarlyLogout: /navigated unasked/,
  loginAfterFailedLogout: /may be down/,
  oldDepartureMeetsMaxAge: /older than max-age/,
};
