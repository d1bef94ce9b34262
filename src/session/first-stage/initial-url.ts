import { withoutCallback } from '../../oidc/url.js';
import type { FirstStagePorts } from '../../platform/ports.js';
import { fromRecord } from '../shared/records.js';
import type { Transaction } from '../shared/transaction.js';

/** The URL of this page load, if it may come from the server. The session that it is meant for takes it. */
export interface InitialUrl {
  url?: string;
  transaction?: Transaction;
  /** The token request, if it has been sent. */
  redeemed?: { sentAt: number; sent: Promise<Response> };
  /** In a popup: settles if no opener takes the callback. */
  unclaimed?: Promise<void>;
}

export const transactionName = (state: string | null): string => `pending ${state}`;

/** Takes the authorization response out of the URL, so that a router starts from a clean one and never sees the code. */
export function readInitialUrl(ports: FirstStagePorts): InitialUrl {
  // The first URL is still known when a router got here before us.
  const url = [ports.url(), ports.initialUrl()].find((each = '') => /[?&](code|error)=|[=#]kcl-/.test(each));
  if (!url) return {};
  const query = new URL(url).searchParams;
  const name = transactionName(query.get('state'));
  const transaction = fromRecord<Transaction>(ports.tabStorage.get(name));
  // The verifier is used only once.
  ports.tabStorage.set(name);
  if (/(state=|#)kcl-/.test(url))
    ports.replaceUrl(transaction?.resumeAt ?? withoutCallback(ports.url().replace(/#kcl-.*/, '')));

  // Sending the code while the engine loads saves a round trip. Only a plain success in Keycloak's form
  // is sent, and the engine still validates it before it uses the tokens.
  const { tokenRequest } = transaction ?? {};
  const sentAt = ports.now();
  const isPlain = [...query.keys()].join() === 'state,session_state,iss,code';
  if (!isPlain || query.get('iss') !== tokenRequest?.issuer || sentAt > tokenRequest.until)
    return { url, transaction };
  const body = new URLSearchParams({ ...tokenRequest.form, code: query.get('code') as string });
  const sent = ports.fetch(tokenRequest.url, { ...tokenRequest.init, body });
  // The engine reports a failure.
  void Promise.allSettled([sent]);
  return { url, transaction, redeemed: { sentAt, sent } };
}
