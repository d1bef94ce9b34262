// Compiles only if our class and its types fit where keycloak-js's are expected.
import type * as Theirs from 'keycloak-js';
import type * as Ours from 'keycloak-login/keycloak-js';

export const instance = (ours: Ours.default): Theirs.default => ours;
export const constructor = (ours: typeof Ours.default): typeof Theirs.default => ours;
export const initOptions = (theirs: Theirs.KeycloakInitOptions): Ours.KeycloakInitOptions => theirs;
export const ownClaim = (ours: Ours.default): string => ours.tokenParsed?.['preferred_username'];

declare const Keycloak: typeof Ours.default;
export class Themed extends Keycloak {
  override async createLoginUrl(options?: Ours.KeycloakLoginOptions): Promise<string> {
    return `${await super.createLoginUrl(options)}&theme=dark`;
  }
}
