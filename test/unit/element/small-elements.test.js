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
    await waitUntil(() => root.querySelector('i'));
    await become({});
    expect([...root.firstChild.childNodes].map(({ nodeName }) => nodeName)).to.deep.equal(['TEMPLATE']);
  });

  it('leaves a template inside it to the app', async () => {
    const { root } = await mount({ user: {} }, MARKUP);
    await waitUntil(() => root.querySelector('i'));
    await root.firstChild.updateComplete;
    expect({
      templates: root.querySelectorAll('template').length,
      inner: root.querySelector('b'),
    }).to.deep.equal({
      templates: 2,
      inner: null,
    });
  });

  it('is an error if a framework has made it, as JSX does', async () => {
    const { root } = await mount(
      { user: {} },
      '<keycloak-show></keycloak-show><keycloak-login></keycloak-login>',
    );
    const template = document.createElement('template');
    template.append(document.createElement('p'));
    root.firstChild.append(template);
    expect((await oneEvent(root, 'auth-error')).detail.hint).to.contain('JSX');
  });

  it('keeps typed text through a refresh, and not for the next user', async () => {
    const { root, become } = await mount({ user: { sub: 'ann' } }, MARKUP);
    await waitUntil(() => root.querySelector('input'));
    root.querySelector('input').value = 'typed';
    const after = async (sub) => (await become({ user: { sub } }), root.querySelector('input').value);
    expect([await after('ann'), await after('bob')]).to.deep.equal(['typed', '']);
  });
});

describe('the fields among the plain children of <keycloak-show>', () => {
  const MARKUP = `<keycloak-show>
    <input value="default"><input type="checkbox"><input type="submit"><textarea></textarea><output></output>
    <select><option>a</option><option>b</option></select><div contenteditable></div><span></span>
  </keycloak-show><keycloak-login></keycloak-login>`;
  const ANN = { user: { sub: 'ann' }, organizations: [{ alias: 'acme' }, { alias: 'beta' }] };

  async function filledForm() {
    const scene = await mount(ANN, MARKUP);
    const find = (selector) => scene.root.querySelector(selector);
    const inner = find('span').attachShadow({ mode: 'open' }).appendChild(document.createElement('input'));
    const texts = [inner, ...['input', 'textarea', 'output', 'select'].map(find)];
    for (const field of texts) field.value = 'b';
    find('[type=checkbox]').checked = true;
    find('div').textContent = 'b';
    const read = () => ({
      texts: [...texts.map(({ value }) => value), find('div').textContent],
      isChecked: find('[type=checkbox]').checked,
      hasOwnLabel: find('[type=submit]').hasAttribute('value'),
    });
    return { ...scene, find, read };
  }

  for (const [what, next] of Object.entries({
    'a logout': {},
    'another user': { user: { sub: 'bob' } },
    'another organization': { ...ANN, activeOrganization: 'beta' },
  })) {
    it(`are reset by ${what}`, async () => {
      const { become, read } = await filledForm();
      await become(next);
      expect(read()).to.deep.equal({
        texts: ['', 'default', '', '', 'a', ''],
        isChecked: false,
        hasOwnLabel: false,
      });
    });
  }

  it('stay through a refresh', async () => {
    const { become, read } = await filledForm();
    const before = read();
    await become(ANN);
    expect(read()).to.deep.equal(before);
  });

  it('keep what a listener writes for the next organization', async () => {
    const { element, become, find } = await filledForm();
    element.addEventListener('token', () => (find('input').value = element.activeOrganization.alias));
    await become({ ...ANN, activeOrganization: 'beta' });
    expect(find('input').value).to.equal('beta');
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
