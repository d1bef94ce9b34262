import { expect, oneEvent, waitUntil } from '@open-wc/testing';
import { mount } from './mount.js';

/** What a person reads, through slots and shadow roots. */
const shown = (node) =>
  node instanceof Text
    ? node.data
    : [...(node.shadowRoot?.childNodes ?? node.assignedNodes?.() ?? node.childNodes ?? [])]
        .map(shown)
        .join('');

async function page(markup, state) {
  const { root, become } = await mount(state, `<p>${markup}</p><keycloak-login></keycloak-login>`);
  return { read: async (next) => (await become(next), shown(root.firstChild).trim()) };
}

describe('<keycloak-show>', () => {
  it('shows one side, and neither while loading', async () => {
    const markup =
      '<keycloak-show>in<i slot="else">else</i></keycloak-show> <keycloak-show when="Signed-Out">out</keycloak-show>';
    const { read } = await page(markup, { status: 'loading' });
    expect([await read({ status: 'loading' }), await read({}), await read({ user: {} })]).to.deep.equal([
      '',
      'else out',
      'in',
    ]);
  });

  it("asks for all roles, a client's too", async () => {
    const { read } = await page(
      '<keycloak-show has-role="admin, urn:shop:buyer">yes<i slot="else">no</i></keycloak-show>',
    );
    const admin = { user: {}, roles: ['admin'] };
    expect([
      await read(admin),
      await read({ ...admin, clientRoles: { 'urn:shop': ['buyer'] } }),
    ]).to.deep.equal(['no', 'yes']);
  });

  it('shows nothing for a keyword that it does not know, and names it', async () => {
    const reported = oneEvent(document, 'auth-error');
    const { read } = await page('<keycloak-show when="admin">yes<i slot="else">no</i></keycloak-show>');
    expect((await reported).detail.hint).to.equal('when is "admin". Use signed-in, signed-out.');
    expect(await read({ user: {} })).to.equal('');
  });
});

describe('a <template> in <keycloak-show>', () => {
  const MARKUP =
    '<keycloak-show><template><input><template><b>inner</b></template><i>last</i></template></keycloak-show><keycloak-login></keycloak-login>';

  it('leaves nothing behind after a logout, whatever it holds', async () => {
    const { root, become } = await mount({ user: {} }, MARKUP);
    await waitUntil(() => root.querySelector('b'));
    await become({});
    expect([...root.firstChild.childNodes].map(({ nodeName }) => nodeName)).to.deep.equal(['TEMPLATE']);
  });

  it('keeps typed text through a refresh, and not for the next user', async () => {
    const { root, become } = await mount({ user: { sub: 'ann' } }, MARKUP);
    await waitUntil(() => root.querySelector('input'));
    root.querySelector('input').value = 'typed';
    const after = async (sub) => (await become({ user: { sub } }), root.querySelector('input').value);
    expect([await after('ann'), await after('bob')]).to.deep.equal(['typed', '']);
  });
});

describe('<keycloak-claim>', () => {
  const user = {
    name: '<b>x</b>',
    address: { country: 'NZ' },
    'https://a.example/team': 'red',
    'https://a.example/club': { name: 'Harbour' },
    groups: ['a', 'b'],
    age: 0,
  };
  for (const [name, text] of Object.entries({
    name: '<b>x</b>',
    'address.country': 'NZ',
    'https://a.example/team': 'red',
    'https://a.example/club.name': 'Harbour',
    groups: 'a, b',
    age: '0',
    address: 'none',
    nickname: 'none',
    'constructor.name': 'none',
  })) {
    it(`writes ${name} as ${text}`, async () => {
      const { read } = await page(`<keycloak-claim name="${name}">none</keycloak-claim>`);
      expect([await read({ user }), await read({})]).to.deep.equal([text, 'none']);
    });
  }
});
