/** The one message of the first stage. It has its own module, so that the others stay in the second. */
export const SETUP = 'Sign-in is not set up correctly.';
