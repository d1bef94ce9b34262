import { expect, waitUntil } from '@open-wc/testing';
import { getSession } from '../../../dist/lib/session/index.js';
import { mount, USER } from '../element/mount.js';

describe('mockSession', () => {
  it('gives the element and getSession() the same user, roles and token', async () => {
    const { element } = await mount({ ...USER, roles: ['admin'], clientRoles: { shop: ['buyer'] } });
    for (const view of [element, getSession({})]) {
      await view.ready;
      expect([view.status, view.user.name]).to.deep.equal(['signed-in', 'Test User']);
      expect([view.hasRole('admin'), view.hasRole('buyer'), view.hasRole('buyer', 'shop')]).to.deep.equal([
        true,
        false,
        true,
      ]);
      expect(await view.getToken()).to.equal(element.tokens.access_token);
      expect((await view.loadUserInfo()).name).to.equal('Test User');
    }
  });

  it('emits the events of a real session', async () => {
    const { element, become } = await mount({});
    await element.ready;
    const heard = [];
    for (const type of ['token', 'auth-error', 'signed-out']) {
      element.addEventListener(type, ({ detail }) => heard.push(`${type} ${detail.reason ?? detail.code}`));
    }
    await become(USER);
    await become({ ...USER, error: 'timeout' });
    await element.logout();
    expect(heard).to.deep.equal(['token login', 'token refresh', 'auth-error timeout', 'signed-out logout']);
    expect(await element.getToken().catch(({ code }) => code)).to.equal('not_signed_in');
  });

  it('has sessionExpiresAt, and under reauth keeps a call waiting for the same user', async () => {
    const { element, find, become } = await mount(
      { ...USER, sessionExpiresAt: 2_000_000_000 },
      '<keycloak-login reauth></keycloak-login>',
    );
    expect(element.sessionExpiresAt).to.equal(2_000_000_000);
    await become({});
    const token = element.getToken();
    await waitUntil(() => find('[part=reauth-dialog]'), 'the dialog', { timeout: 10_000 });
    await become(USER);
    expect(await token).to.equal(element.tokens.access_token);
    await waitUntil(() => !find('dialog'), 'no dialog', { timeout: 10_000 });
  });

  it('sends fetch() through the global one, with the token', async () => {
    const { element } = await mount(USER);
    const { fetch } = window;
    window.fetch = async (_, { headers }) => new Response(headers.get('Authorization'));
    const response = await element.fetch('/api').finally(() => (window.fetch = fetch));
    expect(await response.text()).to.equal(`Bearer ${element.tokens.access_token}`);
  });

  it('follows the rules of a real session: api-origins, force and redirecting', async () => {
    const { element } = await mount(
      USER,
      '<keycloak-login api-origins="https://api.example.com"></keycloak-login>',
    );
    expect(await element.fetch('/api').catch(({ code }) => code)).to.equal('origin_not_allowed');
    expect(await element.getToken()).to.not.equal(await element.getToken({ force: true }));
    await element.login();
    expect(element.status).to.equal('redirecting');
  });

  it('has a frozen snapshot, which subscribers get at once and after each change', async () => {
    const { element, session } = await mount({});
    for (const view of [element, getSession()]) {
      session.set({});
      const seen = [];
      const { subscribe } = view;
      const stop = subscribe((snapshot) => seen.push(snapshot));
      session.set({ ...USER, roles: ['admin'] });
      stop();
      expect([seen.map(({ status }) => status), seen[1].roles]).to.deep.equal([
        ['signed-out', 'signed-in'],
        ['admin'],
      ]);
      expect([seen[1] === view.snapshot, Object.isFrozen(seen[1])]).to.deep.equal([true, true]);
    }
  });

  it('lets guard() allow, forbid, step up and sign in', async () => {
    const { element, session } = await mount({ user: { acr: '1' }, roles: ['admin'] });
    const verdicts = [];
    for (const needs of [
      undefined,
      { roles: ['admin'] },
      { roles: ['admin', 'shop:buyer'] },
      { acrValues: '2' },
    ])
      verdicts.push(await element.guard(needs));
    session.set({});
    verdicts.push(await element.guard({ returnTo: '//other.example' }), await element.guard());
    expect(verdicts).to.deep.equal([
      'allowed',
      'allowed',
      'forbidden',
      'redirecting',
      'signed-out',
      'redirecting',
    ]);
    expect(session.calls[0].options.acrValues).to.equal('2');
  });

  it('has organizations to list and to switch between', async () => {
    const { element, session } = await mount({
      ...USER,
      roles: ['admin'],
      organizations: [{ alias: 'acme', name: 'Acme' }, 'beta'],
    });
    expect([element.activeOrganization, element.accessTokenClaims.realm_access.roles]).to.deep.equal([
      { alias: 'acme', name: 'Acme' },
      ['admin'],
    ]);
    expect((await element.loadOrganizations()).map(({ alias }) => alias)).to.deep.equal(['acme', 'beta']);
    await element.switchOrganization('beta');
    await element.getToken({ force: true });
    expect(element.activeOrganization.alias).to.equal('beta');
    expect(await element.switchOrganization('gamma').catch(({ code }) => code)).to.equal('not_a_member');
    session.set({ ...USER, organizations: ['acme'], activeOrganization: 'gamma' });
    expect([element.tokens, await element.guard()]).to.deep.equal([null, 'forbidden']);
  });

  it('has an identity, and ends the calls of one that a test replaces', async () => {
    const { element, session } = await mount(USER);
    const { identity } = element;
    expect(identity)
      .to.be.a('string')
      .and.equal(getSession({}).identity)
      .and.equal(session.snapshot.identity);
    const call = element.getToken({ force: true }).catch(({ code }) => code);
    session.set({ user: { sub: 'another' } });
    expect(await call).to.equal('session_expired');
    expect(element.identity).to.be.a('string').and.not.equal(identity);
    session.set({ status: 'loading' });
    expect(element.identity).to.equal(null);
  });

  it('steps aside after restore()', async () => {
    (await mount(USER)).session.restore();
    expect(() => getSession({})).to.throw('url');
  });
});
