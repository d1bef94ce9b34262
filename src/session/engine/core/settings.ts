import { isOrganizationScope } from '../../../oidc/organization-scopes.js';
import { wordsIn } from '../../../oidc/values.js';
import type { PageLocation } from '../../../platform/ports.js';
import type { IdleSettings } from '../../rules/idle-timeout.js';
import { organizationOf, sessionName } from '../../shared/options.js';
import { parseOptions, type ParsedOptions } from '../../shared/settings.js';
import type { SessionOptions } from '../../shared/types.js';

/** The parsed options, as the flows use them. The default of an optional field is chosen when a login or logout begins. */
export interface Settings extends Omit<ParsedOptions, 'idleTimeout'>, IdleSettings {
  issuer: string;
  discovery: boolean;
  clientId: string;
  apiOrigins: string[];
  /** `scope` names the organization. As with any scope that Keycloak refuses, a user who is not in it is signed out. */
  requiresMembership: boolean;
}

/** Parses the options, and works out the settings that depend on several. Throws an error that names the attribute. */
export function parseSettings(options: SessionOptions, page: PageLocation): Settings {
  const parsed = parseOptions(options, page);
  const organization = organizationOf(options);
  // The scope for the organization is added when a login begins.
  const scopes = wordsIn(parsed.scope).map((each) =>
    organization && isOrganizationScope(each) ? 'openid' : each,
  );
  const idleTimeout = parsed.idleTimeout === 'off' ? 0 : parsed.idleTimeout;

  return {
    ...parsed,
    issuer: sessionName(options, page).split(' ')[0] as string,
    discovery: !!parsed.issuer,
    clientId: parsed.clientId as string,
    scope: scopes.length ? [...new Set(['openid', ...scopes])].join(' ') : undefined,
    organization,
    requiresMembership: !!organization && !parsed.organization,
    apiOrigins: parsed.apiOrigins ?? [new URL(page.url()).origin],
    recheck: parsed.recheck || 'focus',
    idleTimeout,
    idleWarning: Math.min(parsed.idleWarning, idleTimeout / 2),
  };
}
