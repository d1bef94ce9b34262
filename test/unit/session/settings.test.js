import { expect } from '@open-wc/testing';
import { parseSettings } from '../../../dist/lib/session/settings.js';

const base = { url: 'https://id.example.com', realm: 'myapp', clientId: 'app' };
const parse = (changes) => parseSettings({ ...base, ...changes });

describe('settings', () => {
  it('have the documented defaults', () => {
    const here = location.origin + location.pathname;
    expect(parse()).to.deep.include({
      ...{ redirectUri: here, postLogoutRedirectUri: here, apiOrigins: [location.origin] },
      ...{
        scope: 'openid profile email',
        mode: 'manual',
        storage: 'session',
        renew: 'auto',
        flow: 'redirect',
      },
      ...{ dpop: false, par: false },
    });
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
    ).to.include({
      ...{ storage: 'local', scope: 'openid email roles', maxAge: '0', prompt: 'login consent' },
    });
    for (const dpop of ['', 'true', true, 'DPoP']) expect(parse({ dpop }).dpop).to.equal(true);
    for (const dpop of ['false', ' FALSE ', false, null]) expect(parse({ dpop }).dpop).to.equal(false);
  });

  for (const [changes, hint] of [
    [{ mode: 'often' }, 'mode is "often". Use manual, check-sso, login-required.'],
    [{ clientId: ' ' }, 'client-id is missing.'],
    [{ url: 'id.example.com' }, 'url is "id.example.com".'],
    [{ url: 'https://id.example.com/realms/other' }, 'realm is "myapp". Use "other"'],
    [{ maxAge: '5m' }, 'max-age is "5m".'],
    [{ dpop: 'maybe' }, 'dpop is "maybe".'],
    [{ redirectUri: '/#/callback' }, 'redirect-uri is "/#/callback".'],
    [{ postLogoutRedirectUri: '//other.example' }, 'post-logout-redirect-uri is "//other.example".'],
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
