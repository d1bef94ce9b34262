import type { AuthError } from '../../../../oidc/errors.js';
import { exchangeCode, type CodeGrantDeps } from '../../login/code-grant.js';
import { createTransaction, type LoginRequestDeps } from '../../login/login-request.js';
import type { PopupLogin } from '../../login/login.js';
import type { LoopGuard } from '../../login/loop-guard.js';
import { narrowerScope } from '../../login/transactions.js';

/** Runs a login in a popup. The result settles when the login is done or the window seems closed, whichever is first. */
export const popupLogin =
  (deps: LoginRequestDeps & CodeGrantDeps & { loopGuard: LoopGuard }): PopupLogin =>
  (request, { popup, signal, onClosed, onLateFailure }) =>
    new Promise((resolve, reject) => {
      let isSettled = false;
      const settle = (): void => {
        isSettled = true;
        onClosed();
        resolve();
      };
      const visit = async (narrowedScope?: string): Promise<void> => {
        const { transaction, url } = await createTransaction(deps, { ...request, narrowedScope });
        // After a logout, this URL would sign the user in with no password.
        if (!deps.gate.allows(signal)) return;
        const query = await popup.visit(url, transaction.state, settle);
        const narrower = narrowerScope(transaction, query.get('error'));
        if (narrower) return visit(narrower);
        popup.close();
        if (await exchangeCode(deps, { transaction, query }, signal)) deps.loopGuard.succeeded();
        settle();
      };
      // A popup that an opener policy has cut off looks closed, and its login can still fail afterwards.
      visit().catch((error: AuthError) => (isSettled ? onLateFailure(error) : reject(error)));
    });
