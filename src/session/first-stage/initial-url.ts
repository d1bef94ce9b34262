import { withoutCallback } from '../../oidc/url.js';
import { noop, type FirstStagePorts } from '../../platform/ports.js';
import type { InitialUrl } from '../shared/engine.js';
import { exchangeName, fromRecord, toRecord, transactionName } from '../shared/records.js';
import { OWN_STATE, STATE_PREFIX, type Exchange, type Transaction } from '../shared/transaction.js';

/** Takes the authorization response out of the URL, so that a router starts from a clean one and never sees the code. */
export function readInitialUrl({
  page,
  tabStorage,
  navigation,
  network,
  clock,
}: FirstStagePorts): InitialUrl {
  // The first URL is still known when a router got here before us.
  const url = [page.url(), page.initialUrl()].find(
    (each = '') => /[?&](code|error)=/.test(each) || OWN_STATE.test(each),
  );
  if (!url) return {};
  const query = new URL(url).searchParams;
  const name = transactionName(query.get('state'));
  const transaction = fromRecord<Transaction>(tabStorage.get(name));
  // The verifier is used only once.
  tabStorage.set(name);
  if (OWN_STATE.test(url))
    navigation.replaceUrl(
      transaction?.resumeAt ?? withoutCallback(page.url().split(`#${STATE_PREFIX}`)[0] as string),
    );
  if (!transaction) return { url };

  const { session, tokenRequest, returnTo, redirectUri, options, startedAt } = transaction;
  const [code, readAt] = [query.get('code'), clock.now()];
  const initialUrl: InitialUrl = { url, transaction, readAt };
  if (!code) return initialUrl;

  // Sending the code while the engine loads saves a round trip. Only a plain success in Keycloak's form
  // is sent, and the engine still validates it before it uses the tokens.
  const isPlain = [...query.keys()].join() === 'state,session_state,iss,code';
  if (isPlain && query.get('iss') === tokenRequest?.issuer && readAt <= tokenRequest.until) {
    const body = new URLSearchParams({ ...tokenRequest.form, code });
    const sent = network.fetch(tokenRequest.url, { ...tokenRequest.init, body });
    // The engine reports a failure.
    sent.catch(noop);
    initialUrl.redeemed = { sentAt: readAt, sent };
  }
  tabStorage.set(
    exchangeName(session),
    toRecord({ returnTo, redirectUri, options, startedAt } satisfies Exchange),
  );
  return initialUrl;
}
