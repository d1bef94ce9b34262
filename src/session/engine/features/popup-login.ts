import type { AuthError } from '../../../oidc/errors.js';
import type { LoginResult } from '../../shared/types.js';
import { exchangeCode, needsSecondLogin, type CodeGrantDeps } from '../login/code-grant.js';
import {
  createTransaction,
  resolveLoginOptions,
  type LoginRequest,
  type LoginRequestDeps,
} from '../login/login-request.js';
import type { PopupLogin } from '../login/login.js';
import type { LoopGuard } from '../login/loop-guard.js';
import { narrowerScope, withoutFormOptions } from '../login/transactions.js';

/** Runs a login in a popup. The result settles when the login is done or the window seems closed, whichever is first. */
export const popupLogin =
  (deps: LoginRequestDeps & CodeGrantDeps & { loopGuard: LoopGuard }): PopupLogin =>
  (request, { popup, signal, onClosed, onLateFailure }) =>
    new Promise((resolve, reject) => {
      let isSettled = false;
      const settle = (result: LoginResult): void => {
        isSettled = true;
        onClosed();
        resolve(result);
      };
      const visit = async (changes?: Partial<LoginRequest>): Promise<void> => {
        const { transaction, url } = await createTransaction(deps, { ...request, ...changes });
        // After a logout, this URL would sign the user in with no password.
        if (!deps.gate.allows(signal)) return;
        const query = await popup.visit(url, transaction.state, (isCutOff) =>
          settle(isCutOff ? 'pending' : 'cancelled'),
        );
        const narrowedScope = narrowerScope(transaction, query.get('error'));
        if (narrowedScope) return visit({ narrowedScope });
        // The window stays for as long as a second login may need it.
        if (deps.grantRules.mayNeedSecondLogin(transaction)) popup.hold();
        else popup.close();
        const tokenSet = await exchangeCode(deps, { transaction, query }, signal);
        if (needsSecondLogin(tokenSet, transaction))
          return visit(resolveLoginOptions(deps, withoutFormOptions(request.options), request.returnTo));
        popup.close();
        if (tokenSet) deps.loopGuard.succeeded();
        settle(tokenSet && deps.store.state.tokenSet ? 'signed-in' : 'cancelled');
      };
      // A popup that an opener policy has cut off looks closed, and its login can still fail afterwards.
      visit().catch((error: AuthError) => {
        popup.close();
        if (isSettled) onLateFailure(error);
        else reject(error);
      });
    });
