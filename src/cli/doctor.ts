import {
  CHECK_IDS,
  fail,
  pass,
  skip,
  type Check,
  type CheckedClient,
  type CheckId,
  type Finding,
  type Findings,
} from './check.js';
import { connect, NoResponse } from './keycloak-client.js';
import { checkLogout, loginChecks } from './login-checks.js';
import { checkHttps, checkIssuer, findRealm } from './realm-checks.js';
import { checkFullScope } from './scope-check.js';
import { tokenChecks } from './token-checks.js';

/** A request with no answer fails its check: a run that could not check must not exit with 0. */
function unanswered(error: unknown): Finding {
  if (error instanceof NoResponse) return fail(error.message, error.fix);
  throw error;
}

/** Runs the checks in stages, each of which needs the results of the previous one. */
export async function doctor(target: CheckedClient): Promise<Check[]> {
  const ask = connect();
  const verdicts = new Map<string, Promise<Finding>>();
  const add = (found: Findings): void => {
    for (const [id, verdict] of Object.entries(found))
      verdicts.set(id, Promise.resolve(verdict).catch(unanswered));
  };
  let reason = 'Cannot be checked until the failure above is fixed.';
  let stage: CheckId = 'realm';

  add({ https: checkHttps(target) });
  try {
    const metadata = await findRealm(ask, target);
    add({ realm: pass(`The realm answers at ${target.issuer}.`), issuer: checkIssuer(target, metadata) });

    if (String(metadata.token_endpoint).endsWith('/protocol/openid-connect/token')) {
      stage = 'client';
      const [kind, found] = await tokenChecks(ask, target);
      add(found);
      if (kind !== 'missing') {
        stage = 'redirect-uri';
        add({ 'logout-uri': checkLogout(ask, target), 'full-scope': checkFullScope(target) });
        add(await loginChecks(ask, target, kind === 'public'));
        reason = 'Cannot be checked while the login request itself is refused.';
      }
    } else reason = 'Can be checked on Keycloak only.';
  } catch (error) {
    add({ [stage]: unanswered(error) });
  }
  return Promise.all(CHECK_IDS.map(async (id) => ({ id, ...((await verdicts.get(id)) ?? skip(reason)) })));
}
