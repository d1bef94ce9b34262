import type { AuthError } from '../../../oidc/errors.js';
import type { LoginResult } from '../../shared/types.js';
import type { Context } from '../context.js';
import { exchangeCode, needsSecondLogin } from '../login/code-grant.js';
import { createTransaction, resolveLoginOptions, type LoginRequest } from '../login/login-request.js';
import type { PopupLogin } from '../login/login.js';
import { narrowerScope, withoutFormOptions } from '../login/transactions.js';

/** Runs a login in a popup. The result settles when the login is done or the window seems closed, whichever is first. */
export const popupLogin =
  (context: Context): PopupLogin =>
  (request, { popup, signal, onClosed, onLateFailure }) =>
    new Promise((resolve, reject) => {
      let isSettled = false;
      const settle = (result: LoginResult): void => {
        isSettled = true;
        onClosed();
        resolve(result);
      };
      const visit = async (changes?: Partial<LoginRequest>): Promise<void> => {
        const { transaction, url } = await createTransaction(context, { ...request, ...changes });
        // After a logout, this URL would sign the user in with no password.
        if (!context.gate.allows(signal)) return;
        const query = await popup.visit(url, transaction.state, (isCutOff) =>
          settle(isCutOff ? 'pending' : 'cancelled'),
        );
        const narrowedScope = narrowerScope(transaction, query.get('error'));
        if (narrowedScope) return visit({ narrowedScope });
        // The window stays for as long as a second login may need it.
        if (context.grantRules.mayNeedSecondLogin(transaction)) popup.hold();
        else popup.close();
        const tokenSet = await exchangeCode(context, { transaction, query }, signal);
        if (needsSecondLogin(tokenSet, transaction))
          return visit(resolveLoginOptions(context, withoutFormOptions(request.options), request.returnTo));
        popup.close();
        if (tokenSet) context.loopGuard.succeeded();
        if (context.documentUser.isReloading) settle('pending');
        else settle(tokenSet && context.store.state.tokenSet ? 'signed-in' : 'cancelled');
      };
      // A popup that an opener policy has cut off looks closed, and its login can still fail afterwards.
      visit().catch((error: AuthError) => {
        popup.close();
        if (isSettled) onLateFailure(error);
        else reject(error);
      });
    });
