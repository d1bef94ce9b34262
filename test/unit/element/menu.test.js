import { aTimeout, expect, waitUntil } from '@open-wc/testing';
import { mount } from './mount.js';

const PERSON = { user: { name: 'Test User', email: 'test@example.com' } };
const MENU = '<keycloak-login variant="menu"><a slot="menu" href="#own">Own</a></keycloak-login>';

async function opened(state = PERSON, markup = MENU) {
  const view = await mount(state, markup);
  const { element, find } = view;
  const press = async (key) => {
    const target = element.shadowRoot.activeElement ?? document.activeElement;
    target.dispatchEvent(new KeyboardEvent('keydown', { key, bubbles: true, composed: true }));
    await element.updateComplete;
  };
  find('[part=menu-button]').click();
  await element.updateComplete;
  return {
    ...view,
    press,
    isOpen: () => find('[part=menu]').offsetHeight > 0,
    focused: () => (element.shadowRoot.activeElement ?? document.activeElement).textContent.trim(),
  };
}

describe('the menu', () => {
  it('holds the name, the email, the account link, the slot and Sign out', async () => {
    const { find, session } = await opened();
    expect(find('[part=menu] [part=user]').textContent).to.match(/Test User\s*test@example.com/);
    expect(find('[part=menu] a').href).to.equal(session.accountUrl);
    expect(find('[part=menu]').matches(':popover-open')).to.equal(true);
    find('[part=logout-button]').click();
    expect(session.status).to.equal('signed-out');
  });

  it('is walked by the arrow keys, and Escape gives the focus back', async () => {
    const { press, focused, isOpen, find } = await opened();
    const visited = [focused()];
    for (const key of ['ArrowDown', 'ArrowDown', 'ArrowDown', 'ArrowUp', 'Home', 'End', 'Escape']) {
      await press(key);
      visited.push(focused());
    }
    expect(visited).to.deep.equal([
      'Manage account',
      'Own',
      'Sign out',
      'Manage account',
      'Sign out',
      'Manage account',
      'Sign out',
      'TU',
    ]);
    expect([isOpen(), find('[part=menu-button]').getAttribute('aria-expanded')]).to.deep.equal([
      false,
      'false',
    ]);
    await press('ArrowDown');
    expect(isOpen()).to.equal(true);
  });

  it('stays open and keeps the focus through a renewal, and closes on a press outside', async () => {
    const { press, become, focused, isOpen, element } = await opened();
    await press('ArrowDown');
    await become(PERSON);
    expect([isOpen(), focused()]).to.deep.equal([true, 'Own']);
    document.body.dispatchEvent(new PointerEvent('pointerdown', { bubbles: true }));
    await element.updateComplete;
    expect(isOpen()).to.equal(false);
  });

  for (const [dir, side] of [
    ['ltr', 'left'],
    ['ltr', 'right'],
    ['rtl', 'left'],
    ['rtl', 'right'],
  ]) {
    it(`is whole on screen from a clipped corner at the ${side}, ${dir}, with a long name`, async () => {
      const long = { user: { name: 'Long'.repeat(30), email: `${'long'.repeat(30)}@example.com` } };
      const style = `position: fixed; bottom: 0; ${side}: 0; overflow: hidden; transform: scale(1)`;
      const { find, element } = await opened(long, `<div dir="${dir}" style="${style}">${MENU}</div>`);
      const menu = find('[part=menu]');
      const { left, right, top, bottom } = menu.getBoundingClientRect();
      expect([
        left > 0,
        top > 0,
        right < innerWidth,
        bottom < innerHeight,
        menu.scrollWidth <= menu.clientWidth,
      ]).to.not.include(false);
      expect(menu.contains(element.shadowRoot.elementFromPoint(left + 20, top + 20))).to.equal(true);
    });
  }

  it('works where there are no popovers', async () => {
    const { togglePopover } = HTMLElement.prototype;
    delete HTMLElement.prototype.togglePopover;
    try {
      const { find, element, isOpen, press } = await opened();
      // Such a browser has no rule for the attribute either.
      find('[part=menu]').removeAttribute('popover');
      element.requestUpdate();
      await element.updateComplete;
      expect([isOpen(), find('[part=menu]').offsetTop > element.offsetTop]).to.deep.equal([true, true]);
      await press('Escape');
      expect(isOpen()).to.equal(false);
      element.remove();
    } finally {
      HTMLElement.prototype.togglePopover = togglePopover;
    }
  });

  it('shows a picture from HTTPS or this origin with no referrer, and the initials if it fails', async () => {
    const { find, become } = await mount({ user: { picture: '/test/fixtures/picture.svg' } }, MENU);
    await find('img').decode();
    expect(find('img').referrerPolicy).to.equal('no-referrer');
    await become({ user: { name: 'A B', picture: '/no-such-picture' } });
    await waitUntil(() => !find('img'), 'the picture to fail', { timeout: 10_000 });
    expect(find('[part=avatar]').textContent.trim()).to.equal('AB');
    for (const picture of ['http://127.0.0.1:9/a.png', 'javascript:1', 'data:image/png,']) {
      await become({ user: { picture } });
      expect(find('img')).to.equal(null);
    }
  });
});

describe('an error', () => {
  it('can be dismissed, and the next one shows again', async () => {
    const { find, become, element } = await mount({ error: 'timeout' });
    find('[part=dismiss-button]').focus();
    find('[part=dismiss-button]').click();
    await element.updateComplete;
    expect([find('[part=error]'), element.shadowRoot.activeElement.textContent.trim()]).to.deep.equal([
      null,
      'Sign in',
    ]);
    await become({ error: 'timeout' });
    expect(find('[part=error]').offsetHeight).to.be.above(0);
  });

  it('offers no second try where a setting has to change', async () => {
    const { element } = await mount({ error: 'web_origins' });
    expect(element.shadowRoot.textContent).to.not.include('Try again');
  });

  for (const lang of ['de', 'fr', 'es', 'pt', 'ja', 'zh', 'ar']) {
    it(`has a sentence of its own in ${lang} for each that a person can act on`, async () => {
      const { find, become, element } = await mount({}, `<keycloak-login lang="${lang}"></keycloak-login>`);
      const texts = new Set();
      for (const error of [
        'access_denied',
        'login_expired',
        'timeout',
        'popup_blocked',
        'storage_unavailable',
        'web_origins',
        'state_mismatch',
      ]) {
        await become({ error });
        texts.add(find('[role=alert]').textContent).delete(element.error.message);
      }
      expect(texts.size).to.equal(7);
    });
  }
});

describe('the inline look', () => {
  it('shortens the name in a crowded header, and nothing overlaps', async () => {
    const header =
      '<div style="display: flex"><b style="flex: none; width: 180px"></b><keycloak-login></keycloak-login></div>';
    const { find, root } = await mount(PERSON, header);
    const box = (part) => find(`[part=${part}]`).getBoundingClientRect();
    const isWhole = () => find('[part=name]').scrollWidth <= box('name').width + 1;
    expect(isWhole()).to.equal(true);
    root.style.width = '340px';
    await aTimeout(0);
    expect([
      isWhole(),
      box('avatar').right <= box('logout-button').left,
      box('avatar').right <= box('user').right + 0.5,
    ]).to.deep.equal([false, true, true]);
  });

  it("runs a slotted button's action past another library's data-action", async () => {
    const markup =
      '<keycloak-login><button slot="signed-out" data-action="login"><i data-action="click->menu#close">x</i></button></keycloak-login>';
    const { root, session } = await mount({}, markup);
    root.querySelector('i').click();
    expect(session.calls.map(({ method }) => method)).to.deep.equal(['login']);
  });
});
