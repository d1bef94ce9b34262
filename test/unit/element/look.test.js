import { expect, waitUntil } from '@open-wc/testing';
import { mount, USER } from './mount.js';

const STATES = {
  loading: { status: 'loading' },
  'signed out': {},
  redirecting: { status: 'redirecting' },
  'signed in': USER,
  failed: { error: 'web_origins' },
  'signed in during an outage': { ...USER, error: 'network_error' },
};

describe('the look', () => {
  for (const [name, state] of Object.entries(STATES)) {
    for (const colours of ['color: #111; background: #fff', 'color: #eee; background: #111']) {
      it(`has no accessibility finding when ${name}, with ${colours}`, async () => {
        const { root } = await mount(
          state,
          `<div style="${colours}"><keycloak-login></keycloak-login></div>`,
        );
        await expect(root).to.be.accessible();
      });
    }
  }

  it('does not move when loading ends', async () => {
    const { element, root, become, find } = await mount(
      { status: 'loading' },
      'Text <keycloak-login></keycloak-login>',
    );
    const box = () => [element.offsetWidth, element.offsetHeight, root.offsetHeight];
    const before = box();
    expect(find('button')).to.equal(null);
    await become({});
    expect(box()).to.deep.equal(before);
    await become(USER);
    expect(box().slice(1)).to.deep.equal(before.slice(1));
  });

  it('inherits font and colour, and takes the CSS properties', async () => {
    const style =
      'font: 20px serif; color: rgb(1, 2, 3); --keycloak-login-accent: rgb(4, 5, 6); --keycloak-login-radius: 7px';
    const { find } = await mount({}, `<p style="${style}"><keycloak-login></keycloak-login></p>`);
    const { fontFamily, fontSize, color, backgroundColor, borderRadius } = getComputedStyle(find('button'));
    expect([fontFamily, fontSize, color, backgroundColor, borderRadius]).to.deep.equal([
      'serif',
      '20px',
      'rgb(1, 2, 3)',
      'rgb(4, 5, 6)',
      '7px',
    ]);
  });

  for (const dir of ['ltr', 'rtl']) {
    it(`fits a very long name and an error into 320 px, ${dir}`, async () => {
      const state = { user: { name: 'Long'.repeat(80) }, error: 'network_error' };
      const { root, find } = await mount(
        state,
        `<div dir="${dir}" style="width: 320px"><keycloak-login></keycloak-login></div>`,
      );
      expect(root.firstElementChild.scrollWidth).to.equal(320);
      const left = (selector) => find(selector).getBoundingClientRect().left;
      expect(left('[part=user]') < left('[part=logout-button]')).to.equal(dir === 'ltr');
    });
  }

  for (const [user, name, initials] of [
    [{ name: 'émile de la Tour' }, 'émile de la Tour', 'ÉT'],
    [{ preferred_username: '🦊' }, '🦊', '🦊'],
    [{ name: { odd: true }, email: 'a@example.com' }, 'a@example.com', 'A'],
    [{ name: '<img src=x> Bold' }, '<img src=x> Bold', 'SB'],
  ]) {
    it(`shows ${name} as text, with the initials ${initials}`, async () => {
      const { find } = await mount({ user });
      expect([find('.name').textContent, find('.initials').textContent, find('img')]).to.deep.equal([
        name,
        initials,
        null,
      ]);
    });
  }

  it('shows the message, a way to try again, and on localhost the hint behind a disclosure', async () => {
    const { find, element } = await mount({ error: 'network_error' });
    expect(find('[part=error] [role=alert]').textContent).to.equal(element.error.message);
    expect(find('[part=login-button]').textContent.trim()).to.equal('Try again');
    expect(find('details:not([open])').textContent).to.include(element.error.hint);
  });

  it('has a custom state for the status and for each role', async () => {
    const { element, become } = await mount({ ...USER, roles: ['admin'] });
    const states = () =>
      ['signed-in', 'signed-out', 'role-admin'].filter((name) => element.matches(`:state(${name})`));
    expect(states()).to.deep.equal(['signed-in', 'role-admin']);
    await become({});
    expect(states()).to.deep.equal(['signed-out']);
  });

  it('announces a change, and not the first answer', async () => {
    const { find, become } = await mount({});
    expect(find('[role=status]').textContent).to.equal('');
    await become(USER);
    expect(find('[role=status]').textContent).to.equal('Signed in: Test User');
    await become({});
    expect(find('[role=status]').textContent).to.equal('Signed out');
  });

  it('keeps the focus through a change of state, between its own button and a slotted one too', async () => {
    const plain = await mount({});
    plain.find('button').focus();
    await plain.become(USER);
    expect(plain.element.shadowRoot.activeElement?.getAttribute('part')).to.equal('logout-button');

    const slotted = await mount(
      {},
      '<keycloak-login><p slot="signed-in"><button id="own">Bye</button></p></keycloak-login>',
    );
    slotted.find('button').focus();
    await slotted.become(USER);
    expect(document.activeElement.id).to.equal('own');
    await slotted.become({});
    expect(slotted.element.shadowRoot.activeElement?.getAttribute('part')).to.equal('login-button');
  });

  it('follows the nearest lang, out of a shadow root and when it changes', async () => {
    const { root, element, find } = await mount({});
    const host = root.appendChild(document.createElement('div'));
    host.attachShadow({ mode: 'open' }).append(element);
    const words = {
      'de-AT': 'Anmelden',
      fr: 'Se connecter',
      es: 'Iniciar sesión',
      'PT-br': 'Entrar',
      ja: 'ログイン',
      'zh-Hans': '登录',
      ar: 'تسجيل الدخول',
      constructor: 'Sign in',
    };
    for (const [lang, word] of Object.entries(words)) {
      root.lang = lang;
      await waitUntil(() => find('button').textContent.trim() === word, lang, { timeout: 10_000 });
    }
  });

  it('takes its own labels, as an attribute or a property', async () => {
    const { element, find, become } = await mount(
      {},
      `<keycloak-login labels='{"login": "Enter"}'></keycloak-login>`,
    );
    expect(find('button').textContent.trim()).to.equal('Enter');
    element.labels = { error: 'Oh dear', retry: 'Again' };
    await become({ error: 'timeout' });
    expect([find('[role=alert]').textContent, find('button').textContent.trim()]).to.deep.equal([
      'Oh dear',
      'Again',
    ]);
  });
});

describe('in a page that is not ours', () => {
  const MENU = '<keycloak-login variant="menu"><a slot="menu" href="#own">Own</a></keycloak-login>';

  it('keeps the padding of a slotted item under a reset, and lets the page hide it', async () => {
    const reset = '<style>a { padding: 0; display: block } a.off { display: none }</style>';
    const { element, find } = await mount(USER, reset + MENU);
    find('[part=menu-button]').click();
    await element.updateComplete;
    const item = element.querySelector('a');
    expect(parseFloat(getComputedStyle(item).paddingLeft)).to.be.above(10);
    item.className = 'off';
    expect(item.offsetHeight).to.equal(0);
  });

  it('keeps the menu on the screen however large the text is', async () => {
    const { element, find } = await mount(USER, `<div style="font-size: ${innerWidth / 12}px">${MENU}</div>`);
    find('[part=menu-button]').click();
    await element.updateComplete;
    const { left, right } = find('[part=menu]').getBoundingClientRect();
    expect([left >= 0, right <= innerWidth]).to.deep.equal([true, true]);
  });

  it('shortens a name that does not fit, and leaves no gap', async () => {
    const { find } = await mount(
      { user: { name: 'Quite A Long Name Indeed' } },
      '<div style="width: 220px"><keycloak-login></keycloak-login></div>',
    );
    const [user, avatar, name] = ['user', 'avatar', 'name'].map((part) =>
      find(`[part=${part}]`).getBoundingClientRect(),
    );
    expect([avatar.left - user.left < 1, user.right - name.right < 1, name.top < user.bottom]).to.deep.equal([
      true,
      true,
      true,
    ]);
  });

  it('tells a browser not to translate the name', async () => {
    const { root, find } = await mount(USER, '<keycloak-login></keycloak-login><keycloak-claim name="name">');
    const claim = root.querySelector('keycloak-claim').shadowRoot.firstChild;
    expect([find('[part=name]'), find('[part=avatar]'), claim].some((each) => each.translate)).to.equal(
      false,
    );
  });
});
