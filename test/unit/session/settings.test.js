import { expect } from '@open-wc/testing';
import { page } from '../../../dist/lib/platform/browser/page.js';
import { parseSettings } from '../../../dist/lib/session/engine/core/settings.js';

const base = { url: 'https://id.example.com', realm: 'myapp', clientId: 'app' };
const parse = (changes) => parseSettings({ ...base, ...changes }, page);

describe('settings', () => {
  it('have the documented defaults, but for those that depend on the moment of the login', () => {
    expect(parse()).to.deep.include({
      redirectUri: undefined,
      postLogoutRedirectUri: undefined,
      scope: undefined,
      flow: undefined,
      mode: 'manual',
      storage: 'session',
      renew: 'active',
      apiOrigins: [location.origin],
      dpop: false,
      par: false,
      params: {},
      recheck: 'focus',
      idleTimeout: 0,
    });
  });

  it('understand durations, and keep the warning to half the timeout', () => {
    const idle = (idleTimeout, idleWarning) => {
      const settings = parse({ idleTimeout, idleWarning });
      return [settings.idleTimeout, settings.idleWarning];
    };
    expect([idle('15m'), idle(' 2H ', '5m'), idle(90), idle('90s', 0)]).to.deep.equal([
      [900, 60],
      [7200, 300],
      [90, 45],
      [90, 0],
    ]);
    expect(['1m', 'Never', 30].map((recheck) => parse({ recheck }).recheck)).to.deep.equal([60, 'never', 30]);
  });

  it('understand a relative url, a duration for max-age and a logout that ends on another origin', () => {
    expect(
      parse({ url: '/auth', maxAge: '5m', postLogoutRedirectUri: 'https://www.example.com' }),
    ).to.include({
      issuer: `${location.origin}/auth/realms/myapp`,
      maxAge: 300,
      postLogoutRedirectUri: 'https://www.example.com/',
    });
  });

  it('understand params as a query or an object', () => {
    for (const params of [
      'audience=orders&ui=a+b',
      ' ?audience=orders&ui=a%20b& ',
      { audience: 'orders', ui: 'a b' },
    ]) {
      expect(parse({ params }).params).to.deep.equal({ audience: 'orders', ui: 'a b' });
    }
  });

  for (const [changes, path] of [
    [{ url: ' https://ID.example.com:443// ' }, ''],
    [{ url: 'https://id.example.com/auth/' }, '/auth'],
    [{ url: 'https://id.example.com/realms/myapp' }, ''],
    [
      { url: 'https://id.example.com/auth/realms/myapp/protocol/openid-connect/auth?x=1', realm: null },
      '/auth',
    ],
    [{ issuer: 'https://id.example.com/realms/myapp/.well-known/openid-configuration' }, ''],
  ]) {
    it(`understand ${JSON.stringify(changes)}`, () => {
      expect(parse(changes).issuer).to.equal(`https://id.example.com${path}/realms/myapp`);
    });
  }

  it('understand keywords in any case, commas, numbers and every spelling of a flag', () => {
    expect(
      parse({ storage: ' LOCAL ', scope: 'email,roles  openid', maxAge: 0, prompt: 'Login,consent' }),
    ).to.deep.include({
      storage: 'local',
      scope: 'openid email roles',
      maxAge: 0,
      prompt: ['login', 'consent'],
    });
    for (const dpop of ['', 'true', true, 'DPoP']) expect(parse({ dpop }).dpop).to.equal(true);
    for (const dpop of ['false', ' FALSE ', false, null]) expect(parse({ dpop }).dpop).to.equal(false);
  });

  for (const [changes, hint] of [
    [{ mode: 'often' }, 'mode is "often". Use manual, check-sso, login-required.'],
    [{ clientId: ' ' }, 'client-id is missing.'],
    [{ url: 'id.example.com' }, 'url is "id.example.com".'],
    [{ url: 'https://id.example.com/realms/other' }, 'realm is "myapp". Use "other"'],
    [{ maxAge: 'recent' }, 'max-age is "recent".'],
    [{ idleTimeout: 'soon' }, 'idle-timeout is "soon". Use off, seconds'],
    [{ recheck: 'often' }, 'recheck is "often". Use focus, never'],
    [{ params: 'audience' }, 'params is "audience".'],
    [{ params: 'state=x' }, 'params is "state".'],
    [{ dpop: 'maybe' }, 'dpop is "maybe".'],
    [{ redirectUri: '/#/callback' }, 'redirect-uri is "/#/callback".'],
    [{ postLogoutRedirectUri: 'javascript:alert(1)' }, 'post-logout-redirect-uri is "javascript:alert(1)".'],
    [{ redirectUri: '//other.example' }, 'redirect-uri is "//other.example".'],
    [{ credentials: 'always' }, 'credentials is "always". Use same-origin, include, omit.'],
    [{ loginHint: 'a'.repeat(4001) }, 'Use at most 4000 characters.'],
    [{ apiOrigins: 'https://*.example.com' }, 'api-origins is "https://*.example.com".'],
    [{ apiOrigins: 'http://api.example.com' }, 'api-origins is "http://api.example.com".'],
    [{ url: 'http://id.example.com' }, 'over HTTPS'],
  ]) {
    it(`refuse ${JSON.stringify(changes)} and say why`, () => {
      expect(() => parse(changes))
        .to.throw()
        .with.property('hint')
        .that.includes(hint);
    });
  }
});
