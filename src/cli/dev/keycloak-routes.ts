// The endpoints where Keycloak behaves differently from oidc-provider.
import { verify, type KeyObject } from 'node:crypto';
import { text } from 'node:stream/consumers';
import type { Provider } from 'oidc-provider';
import { decodeJwt } from '../../oidc/jwt.js';
import { withQuery } from '../../oidc/url.js';
import type { JsonObject } from '../../oidc/values.js';
import { isLoopback } from './loopback.js';
import {
  accountPage,
  COOKIE_CHECK_PAGE,
  errorPage,
  loginPage,
  needsKeycloakPage,
  signedOutPage,
  usedFormPage,
} from './pages.js';
import { profileOf, type DevRealm, type DevUser, type Profile } from './realm.js';

export const PROTOCOL = '/protocol/openid-connect';

type Middleware = Parameters<Provider['use']>[0];
type Context = Parameters<Middleware>[0];
type Fields = Record<string, string | undefined>;

/** Level 2 means a second factor. As in Keycloak, an unknown level counts as the lowest. */
export const levelIn = (acrValues: unknown): number => (acrValues === '2' ? 2 : 1);

/** Names the Keycloak-only feature that a login request needs, if any. */
function lackingFeature({ prompt, kc_action, scope }: Record<string, unknown>): string | undefined {
  if (prompt === 'create') return 'registration';
  if (kc_action) return 'actions';
  return /\borganization\b/.test(scope as string) ? 'organizations' : undefined;
}

export class KeycloakRoutes {
  readonly privateKey: KeyObject;
  readonly #realm: string;
  readonly #users: DevUser[];
  /** Maps each `sid` to oidc-provider's own session ID. */
  readonly #sessions = new Map<unknown, string | undefined>();

  constructor({ realm, users }: DevRealm, privateKey: KeyObject) {
    this.#realm = realm;
    this.#users = users;
    this.privateKey = privateKey;
  }

  userOf(sub: unknown): DevUser | undefined {
    return this.#users.find((user) => profileOf(this.#realm, user).sub === sub);
  }

  noteSession(sid?: string, uid?: string): void {
    this.#sessions.set(sid, uid);
  }

  middleware(provider: Provider): Middleware {
    const routes = new Map([
      ['/login', this.#login],
      ['/account', this.#account],
      [`${PROTOCOL}/3p-cookies/step1.html`, this.#cookieCheck],
      [`${PROTOCOL}/userinfo`, this.#userInfo],
      [`${PROTOCOL}/logout`, this.#logout],
    ]);
    return async (context, next) => {
      const route = routes.get(context.path.replace(/^\/login\/.*/, '/login'));
      const lacking = context.path === `${PROTOCOL}/auth` && lackingFeature(context.query);
      if (lacking) {
        context.body = needsKeycloakPage(lacking, context.query.redirect_uri);
        return;
      }
      if (!route) return next() as Promise<unknown>;
      const origin = context.get('Origin');
      if (isLoopback(origin)) {
        context.set('Access-Control-Allow-Origin', origin);
        context.set('Access-Control-Allow-Headers', 'Authorization, Content-Type, DPoP');
        context.set('Access-Control-Expose-Headers', 'WWW-Authenticate');
      }
      context.set('Cache-Control', 'no-store');
      if (context.method === 'OPTIONS') {
        context.status = 204;
        return;
      }
      const fields = new URLSearchParams(`${context.querystring}&${await text(context.req)}`);
      return route(provider, context, Object.fromEntries(fields));
    };
  }

  readonly #login = async (provider: Provider, context: Context, fields: Fields): Promise<void> => {
    const { req, res } = context;
    const details = await provider.interactionDetails(req, res).catch(() => undefined);
    if (!details || details.result) {
      context.body = usedFormPage(fields.back);
      return;
    }
    const level = levelIn(details.params.acr_values);
    const user = this.#users.find(
      ({ name }) => name === fields.username?.trim().toLowerCase() && name === fields.password,
    );
    const login = { acr: `${level}`, amr: level > 1 ? ['otp'] : [], remember: false };
    const result = fields.cancel
      ? { error: 'access_denied', error_description: 'The user cancelled.' }
      : user && { login: { ...login, accountId: profileOf(this.#realm, user).sub } };
    if (result) {
      context.status = 303;
      return context.redirect(await provider.interactionResult(req, res, result));
    }
    context.body = loginPage({
      names: this.#users.map(({ name }) => name),
      username: fields.username ?? (details.params.login_hint as string | undefined) ?? '',
      isRefused: context.method === 'POST',
      isStepUp: level > 1,
    });
  };

  readonly #cookieCheck = (_: Provider, context: Context): Promise<void> => {
    context.body = COOKIE_CHECK_PAGE;
    return Promise.resolve();
  };

  /** Serves the account API to a request with a token, and a page to any other. */
  readonly #account = async (provider: Provider, context: Context, fields: Fields): Promise<void> => {
    if (context.get('Authorization')) {
      await this.#userInfo(provider, context, fields);
      if (context.status !== 200) return;
      const { sub, preferred_username, given_name, family_name, email } = context.body as Profile;
      context.body = {
        id: sub,
        username: preferred_username,
        firstName: given_name,
        lastName: family_name,
        email,
      };
      return;
    }
    const user = this.userOf((await provider.Session.get(context)).accountId);
    context.body = accountPage(user && profileOf(this.#realm, user), fields.referrer_uri);
  };

  /** Replaces oidc-provider's userinfo endpoint, which refuses access tokens that are meant for an API. */
  readonly #userInfo = async (provider: Provider, context: Context, fields: Fields): Promise<void> => {
    const claims = this.#claimsOf(fields.access_token ?? context.get('Authorization').split(' ')[1]);
    const session = await provider.Session.findByUid(this.#sessions.get(claims?.sid) ?? '');
    const user = session && Number(claims?.exp) > Date.now() / 1000 && this.userOf(claims?.sub);
    if (user) {
      context.body = profileOf(this.#realm, user);
      return;
    }
    context.status = 401;
    context.set('WWW-Authenticate', 'Bearer error="invalid_token"');
  };

  /** Logs out with no confirmation page. Also accepts a background request with a refresh token. */
  readonly #logout = async (provider: Provider, context: Context, fields: Fields): Promise<void> => {
    const { refresh_token, id_token_hint, post_logout_redirect_uri: uri, state } = fields;
    if (uri && !isLoopback(uri))
      return void Object.assign(context, {
        status: 400,
        body: errorPage('A logout can end only on localhost.'),
      });
    const token = refresh_token
      ? await provider.RefreshToken.find(refresh_token, { ignoreExpiration: true })
      : undefined;
    const uid = token?.sessionUid ?? this.#sessions.get(this.#claimsOf(id_token_hint)?.sid);
    await (await provider.Session.findByUid(uid ?? ''))?.destroy();
    if (refresh_token) {
      context.status = 204;
      return;
    }
    await (await provider.Session.get(context)).destroy();
    if (uri) context.redirect(state ? withQuery(uri, { state }) : uri);
    else context.body = signedOutPage();
  };

  /** The claims of a token that this provider has signed. */
  #claimsOf(token = ''): JsonObject | undefined {
    const [, signed = '', signature = ''] = /^(.*)\.(.*)$/.exec(token) ?? [];
    const isOwn = verify('sha256', Buffer.from(signed), this.privateKey, Buffer.from(signature, 'base64url'));
    return isOwn ? decodeJwt(token)?.claims : undefined;
  }
}
