import { expect } from '@open-wc/testing';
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

  it('sends fetch() through the global one, with the token', async () => {
    const { element } = await mount(USER);
    const { fetch } = window;
    window.fetch = async (_, { headers }) => new Response(headers.get('Authorization'));
    const response = await element.fetch('/api').finally(() => (window.fetch = fetch));
    expect(await response.text()).to.equal(`Bearer ${element.tokens.access_token}`);
  });

  it('steps aside after restore()', async () => {
    (await mount(USER)).session.restore();
    expect(() => getSession({})).to.throw('url');
  });
});
