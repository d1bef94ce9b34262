import swc from '@swc/core';
import { minify as oxcMinify } from 'oxc-minify';

/**
 * Property names that the script-tag builds may shorten. Leaving a name out costs only bytes. Never list one that
 * is public, stored, sent to a server or another tab, or shared with another copy of the package through a handle.
 */
export const INTERNAL_NAMES = `
  abandon alwaysSendsIss announce announceErased answerFor arrival begin blind brokenPicture byGuard
  cameBack canReadErrors catchingUp catchUp changesToShow checkFirstStage choose chooseForNextLogin clock
  confirmIfAllSent createUrl deadline deadlineFor dismissLogout during endSession erase eraseTokens explain
  failure finishByRequest flushInBackground followLogout forgetKey frameLogin gestures handToOpener
  hasActivation hasAnswered hasJustFailed hasJustMet hasReturned hasTriedFrame inConsole inPopup isFramed
  isFromOutside isHeld isMinor isOnline isOverdue isOwnPage isPrerendering isSecure isSelected isShared
  isUnderWay isUp isUserInfo lastFailure lastLogin lateAfter leave lifecycle loadInFrame logoutMarker
  logoutQueue logoutSignal merge narrowedScope network newSecret newTokenSet nextTask offer onceOnline
  onClosed onDiverted onLateFailure onLeaving onLoad onLoadPolicy onPictureError onReturnFromOutside
  openChannel openWindow outcome outlivesPage pausedUntil peek pendingLogouts popupLogin proof proofSigner
  randomText reconsider recordFailure refreshed refreshScheduler refreshScope registeredUrl reloadFromStore
  replaceUrl requireSession resumed returnUrls revision revokeTokenSet schedule sendTokenRequest
  sessionSignal showUrl signedInTokenSet signOut siteStorage startLogin statuses stopsCalls stored syncCache
  tabState tabStorage tabSync takeAndErase takeNonce thumbprint timeLimit tokenSelector tokenStore
  usualRefusal validTokenSet visit watchers
`.match(/\w+/g);

/** swc is the better at inlining, and oxc chooses names that gzip better, so both run. */
export const minify = (shortened = []) => [
  {
    name: 'swc',
    renderChunk: (code) =>
      swc.minify(code, {
        module: true,
        ecma: 2022,
        compress: { passes: 3 },
        mangle: true,
        format: { comments: false },
        sourceMap: true,
      }),
  },
  {
    name: 'oxc',
    async renderChunk(source, { fileName }) {
      const { code, map, errors } = await oxcMinify(fileName, source, {
        module: true,
        compress: { target: 'es2022' },
        mangle: { toplevel: true },
        mangleProps: { include: new RegExp(`^(${shortened.join('|')})$`) },
        sourcemap: true,
      });
      return errors.length ? this.error(errors[0].message) : { code, map };
    },
  },
];
