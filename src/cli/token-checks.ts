import { createProof, generateProofKey } from '../oidc/dpop.js';
import { quote } from '../oidc/errors.js';
import { keycloakProvider } from '../oidc/metadata.js';
import { toForm } from '../oidc/url.js';
import {
  combine,
  fail,
  FOREIGN_HOST,
  inconclusive,
  inSettings,
  pass,
  skip,
  warn,
  type CheckedClient,
  type Finding,
  type Findings,
} from './check.js';
import { NoResponse, type SendRequest, type ServerResponse } from './keycloak-client.js';

// These checks send the token endpoint an invalid code. Its error shows the client's settings.

const tokenRequest = ({ issuer, clientId }: CheckedClient, grant_type: string, Origin?: string): Request =>
  new Request(keycloakProvider(issuer).token_endpoint, {
    method: 'POST',
    headers: Origin ? { Origin } : {},
    body: toForm({ grant_type, client_id: clientId, code: 'keycloak-login-doctor' }),
  });

const allows = ({ headers }: ServerResponse, origin: string): boolean =>
  [origin, '*'].includes(headers.get('Access-Control-Allow-Origin') ?? '');

async function checkWebOrigins(ask: SendRequest, target: CheckedClient, origin: string): Promise<Finding> {
  const place = `"Web origins" in ${inSettings(target, 'Access settings')}`;
  const [own, foreign] = await Promise.all(
    [origin, `https://${FOREIGN_HOST}`].map(async (from) =>
      allows(await ask(tokenRequest(target, 'authorization_code', from)), from),
    ),
  );
  if (!own) return fail(`Web Origins does not allow ${origin}.`, `Add ${origin} to ${place}.`);
  return foreign
    ? warn('Web Origins allows every origin.', `Replace * with ${origin} in ${place}.`)
    : pass(`Web Origins allows ${origin}.`);
}

/** `serverTime` is given where DPoP is required: a proof is then checked before the grant is. */
async function checkPasswordGrant(
  ask: SendRequest,
  target: CheckedClient,
  serverTime?: number,
): Promise<Finding> {
  const request = tokenRequest(target, 'password');
  if (serverTime)
    request.headers.set('DPoP', await createProof(await generateProofKey(), request, serverTime));
  const response = await ask(request);
  const { error, description } = response;
  if (/username/i.test(description)) {
    return warn(
      'The password grant is on.',
      `Turn "Direct access grants" off in ${inSettings(target, 'Capability config')}.`,
    );
  }
  return error === 'unauthorized_client' || error === 'invalid_grant'
    ? pass('The password grant is off.')
    : inconclusive(response);
}

function checkDpop(target: CheckedClient, required: boolean): Finding {
  if (!required || target.dpop) return pass(`DPoP is ${required ? 'required' : 'not required'}.`);
  return fail(
    'The client requires DPoP.',
    `Use the dpop attribute and --dpop, or turn "Require DPoP bound tokens" off in ${inSettings(target, 'Capability config')}.`,
  );
}

export type ClientKind = 'missing' | 'confidential' | 'public';

export async function tokenChecks(ask: SendRequest, target: CheckedClient): Promise<[ClientKind, Findings]> {
  const { status, headers, error, description } = await ask(tokenRequest(target, 'authorization_code'));
  // A disabled realm still serves its metadata.
  if (status === 403 && error === 'access_denied' && /realm/i.test(description)) {
    return ['missing', { realm: fail('The realm is disabled.', 'Turn "Enabled" on in Realm settings.') }];
  }
  if (!error || (status !== 400 && status !== 401)) {
    throw new NoResponse(`The token endpoint answered ${status}, with no OAuth error.`);
  }

  const name = quote(target.clientId);
  if (error === 'invalid_client') {
    const fix = 'Check the ID, letter case included, under Clients, and that the client is Enabled.';
    return ['missing', { client: fail(`The client ${name} is unknown or disabled.`, fix) }];
  }
  const client = pass(`The client ${name} exists and is enabled.`);
  const place = inSettings(target, 'Capability config');
  if (status === 401) {
    const hidden = skip('Keycloak shows this only to a caller with the secret.');
    const verdict = target.confidential
      ? pass('The client is confidential, as intended.')
      : fail('Client authentication is on.', `Turn "Client authentication" off in ${place}.`);
    return [
      'confidential',
      { client, 'public-client': verdict, 'web-origins': hidden, 'password-grant': hidden, dpop: hidden },
    ];
  }

  const origins = [...new Set(target.redirectUris.map((uri) => new URL(uri).origin))];
  const needsProof = /dpop/i.test(`${error} ${description}`);
  const serverTime = (Date.parse(headers.get('Date') ?? '') || Date.now()) / 1000;
  return [
    'public',
    {
      client,
      'public-client': pass('The client is public.'),
      'web-origins': combine(origins.map((origin) => checkWebOrigins(ask, target, origin))),
      'password-grant': checkPasswordGrant(ask, target, needsProof ? serverTime : undefined),
      dpop: checkDpop(target, needsProof),
    },
  ];
}
