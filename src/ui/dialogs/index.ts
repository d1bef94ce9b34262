// The entry of the dialogs' file, which a page loads if it has `reauth`.
export { showReauthDialog } from './reauth-dialog.js';
export { shieldDialogs } from './shield.js';
