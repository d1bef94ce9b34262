import { quote } from '../oidc/errors.js';
import { keycloakProvider } from '../oidc/metadata.js';
import { generateState } from '../oidc/pkce.js';
import { toForm, withQuery, type Fields } from '../oidc/url.js';
import { isText } from '../oidc/values.js';
import {
  combine,
  fail,
  FOREIGN_HOST,
  inconclusive,
  inSettings,
  pass,
  warn,
  type CheckedClient,
  type Finding,
  type Findings,
} from './check.js';
import type { SendRequest, ServerResponse } from './keycloak-client.js';

// Every login request has prompt=none and no cookie, so the best that it can get is `login_required`.
// Keycloak's error pages are in the realm's language, so only their status is read.

type Authorize = (fields?: Fields) => Promise<ServerResponse>;

function authorizer(
  ask: SendRequest,
  { issuer, clientId: client_id, redirectUris: [redirectUri] }: CheckedClient,
  push: boolean,
): Authorize {
  const provider = keycloakProvider(issuer);
  const open = (fields: Fields): Promise<ServerResponse> =>
    ask(new Request(withQuery(provider.authorization_endpoint, fields)));

  return async (changes) => {
    const fields = {
      client_id,
      redirect_uri: redirectUri,
      response_type: 'code',
      scope: 'openid',
      prompt: 'none',
      state: generateState(),
      nonce: generateState(),
      code_challenge: generateState(),
      code_challenge_method: 'S256',
      ...changes,
    };
    if (!push) return open(fields);
    const endpoint = provider.pushed_authorization_request_endpoint;
    const pushed = await ask(new Request(endpoint, { method: 'POST', body: toForm(fields) }));
    const request_uri = pushed.body?.request_uri;
    return isText(request_uri) ? open({ client_id, request_uri }) : pushed;
  };
}

const isRedirect = ({ status }: ServerResponse): boolean => status === 302 || status === 303;
const isAccepted = ({ error }: ServerResponse): boolean => /^(login|interaction)_required$/.test(error ?? '');
// The PAR endpoint reports an unknown scope as invalid_request, so the description is read too.
const isUnknownScope = (response?: ServerResponse): boolean =>
  /invalid.scope/i.test(`${response?.error} ${response?.description}`);

async function checkWildcard(
  authorize: Authorize,
  target: CheckedClient,
  redirectUri: string,
): Promise<Finding> {
  const { origin, protocol, hostname, pathname } = new URL(redirectUri);
  const anyOf = async (...uris: string[]): Promise<boolean> =>
    (await Promise.all(uris.map((redirect_uri) => authorize({ redirect_uri })))).some(isRedirect);
  const [foreign, anyPath] = await Promise.all([
    anyOf(`https://${FOREIGN_HOST}/`, `http://${FOREIGN_HOST}/`, `${protocol}//${hostname}.${FOREIGN_HOST}/`),
    anyOf(`${origin}/keycloak-login-doctor`, `${origin}${pathname}keycloak-login-doctor`),
  ]);
  const fix = `List only exact addresses under "Valid redirect URIs" in ${inSettings(target, 'Access settings')}.`;
  if (foreign) return fail('A redirect to a foreign host is accepted.', fix);
  return anyPath
    ? warn(`A wildcard accepts other paths on ${origin}.`, fix)
    : pass('Other addresses are refused.');
}

async function checkPkce(
  response: Promise<ServerResponse>,
  target: CheckedClient,
  what: string,
): Promise<Finding> {
  const result = await response;
  if (isAccepted(result)) {
    const place = `${inSettings(target, 'Capability config')} (in older versions, on the Advanced tab)`;
    return fail(`${what} is accepted.`, `Require PKCE with the method S256 in ${place}.`);
  }
  return /code.challenge/i.test(result.description) ? pass(`${what} is refused.`) : inconclusive(result);
}

async function checkImplicit(authorize: Authorize, target: CheckedClient): Promise<Finding> {
  const response = await authorize({ response_type: 'token' });
  if (isAccepted(response)) {
    return warn(
      'The implicit flow is on.',
      `Turn "Implicit flow" off in ${inSettings(target, 'Capability config')}.`,
    );
  }
  return /implicit/i.test(response.description) || response.error === 'unauthorized_client'
    ? pass('The implicit flow is off.')
    : inconclusive(response);
}

async function checkScopes(authorize: Authorize, { clientId, scopes }: CheckedClient): Promise<Finding> {
  const asked = scopes.length ? scopes : ['openid', 'profile', 'email'];
  const answers = await Promise.all(asked.map((scope) => authorize({ scope: `openid ${scope}` })));
  const missing = asked.filter((_, index) => isUnknownScope(answers[index]));
  if (missing.length) {
    const lacks = `The client has no scope ${missing.map(quote).join(', ')}.`;
    const place = `Clients > ${clientId} > Client scopes`;
    return scopes.length
      ? fail(lacks, `Correct the scope, or add it in ${place}.`)
      : warn(
          `${lacks} A tag with no scope attribute signs in, at the cost of a second redirect.`,
          `Set scope, or add it in ${place}.`,
        );
  }
  const other = answers.find((response) => !isAccepted(response));
  return other ? inconclusive(other) : pass(`The client has the scopes ${asked.join(' ')}.`);
}

function checkPar(target: CheckedClient, required: boolean): Finding {
  if (!required || target.par) return pass(`PAR is ${required ? 'required' : 'not required'}.`);
  return fail(
    'The client requires pushed authorization requests.',
    `Use the par attribute and --par, or turn "Pushed authorization request required" off in Clients > ${target.clientId} > Advanced.`,
  );
}

async function checkLogoutUri(ask: SendRequest, target: CheckedClient, uri: string): Promise<Finding> {
  const fields = { client_id: target.clientId, post_logout_redirect_uri: uri };
  const response = await ask(
    new Request(withQuery(keycloakProvider(target.issuer).end_session_endpoint, fields)),
  );
  if (isRedirect(response) || response.status === 200) return pass(`Logout may return to ${uri}.`);
  if (response.status !== 400) return inconclusive(response);
  // A URL that was given only for logout has to work. For a redirect URI this is just a warning.
  return (target.logoutUris.length ? fail : warn)(
    `Logout may not return to ${uri}.`,
    `Add it to "Valid post logout redirect URIs" in ${inSettings(target, 'Access settings')}.`,
  );
}

export const checkLogout = (ask: SendRequest, target: CheckedClient): Promise<Finding> =>
  combine(
    (target.logoutUris.length ? target.logoutUris : target.redirectUris).map((uri) =>
      checkLogoutUri(ask, target, uri),
    ),
  );

/** `canPush` is false for a confidential client, whose pushed requests would need its secret. */
export async function loginChecks(
  ask: SendRequest,
  target: CheckedClient,
  canPush: boolean,
): Promise<Findings> {
  const direct = authorizer(ask, target, false);
  const answers = await Promise.all(target.redirectUris.map((redirect_uri) => direct({ redirect_uri })));
  const [first] = answers as [ServerResponse];
  const flowFix = `Turn "Standard flow" on in ${inSettings(target, 'Capability config')}.`;
  if (first.status === 403) return { 'standard-flow': fail('The client may not begin a login.', flowFix) };
  const registered = combine(
    target.redirectUris.map((uri, index) =>
      isRedirect(answers[index] as ServerResponse)
        ? pass(`${uri} is registered.`)
        : fail(
            `${uri} is not registered.`,
            `Add it to "Valid redirect URIs" in ${inSettings(target, 'Access settings')}.`,
          ),
    ),
  );
  if (!isRedirect(first)) return { 'redirect-uri': registered };

  const flowIsOff = first.error === 'unauthorized_client';
  const needsPush = /Pushed Authorization/i.test(first.description);
  const authorize = authorizer(ask, target, needsPush && canPush);
  const verdicts: Findings = {
    'redirect-uri': registered,
    'redirect-wildcard': combine(target.redirectUris.map((uri) => checkWildcard(direct, target, uri))),
    'implicit-flow': checkImplicit(authorize, target),
  };
  if (flowIsOff) return { ...verdicts, 'standard-flow': fail('The standard flow is off.', flowFix) };

  const withoutPkce = authorize({ code_challenge: null, code_challenge_method: null });
  return {
    ...verdicts,
    'standard-flow': pass('The standard flow is on.'),
    'pkce-required': checkPkce(withoutPkce, target, 'A request without PKCE'),
    'pkce-s256': checkPkce(authorize({ code_challenge_method: 'plain' }), target, 'The method plain'),
    scope: checkScopes(authorize, target),
    par: checkPar(target, needsPush),
  };
}
