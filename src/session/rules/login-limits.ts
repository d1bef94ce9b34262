// The limits on logins that both engines keep.

/** A tab may leave for a login with no click this many times in `LOOP_SECONDS`. */
export const MAX_REDIRECTS = 3;
export const LOOP_SECONDS = 60;

/** How long after a first answer, or a new `mode`, a page may still leave for a login by itself. */
export const CORRECTION_SECONDS = 4;

/** How long after a login it still meets the `maxAge` that it was made with, to allow for the way back to the page. */
export const RETURN_SECONDS = 10;
