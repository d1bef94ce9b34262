import { aTimeout, expect, fixture, oneEvent } from '@open-wc/testing';
import { mount, USER } from './mount.js';

const SETTINGS = 'url="https://id.example.com" realm="myapp" client-id="unit"';

describe('the element', () => {
  it('runs the action of a slotted control, and of no other', async () => {
    const controls = ['login', 'register', 'logout', 'own'].map(
      (name) => `<button data-action="${name}"><b>x</b></button>`,
    );
    const markup = `<div data-action="login"><keycloak-login><p slot="signed-out">${controls.join('')}<b>y</b></p></keycloak-login></div>`;
    const { root, session } = await mount({}, markup);
    for (const inner of root.querySelectorAll('b')) inner.click();
    expect(session.calls.map(({ method }) => method)).to.deep.equal(['login', 'register', 'logout']);
  });

  it('emits its own token when it joins a live session: later, bubbling and composed, also when hidden', async () => {
    const { root } = await mount(USER);
    const late = Object.assign(document.createElement('keycloak-login'), { hidden: true });
    const heard = [];
    late.addEventListener('token', (event) => heard.push(event));
    root.append(late);
    await late.updateComplete;
    expect(heard).to.deep.equal([]);
    await late.ready;
    expect(heard.map(({ bubbles, composed }) => bubbles && composed)).to.deep.equal([true]);
    expect(late.offsetWidth).to.equal(0);
  });

  it('is silent while removed, and resumes when put back', async () => {
    const { root, element, session } = await mount({});
    await element.ready;
    const names = [];
    element.addEventListener('token', ({ detail }) => names.push(detail.user.name));
    element.remove();
    session.set(USER);
    await aTimeout(0);
    expect(names).to.deep.equal([]);
    root.append(element);
    await oneEvent(element, 'token');
    expect(names).to.deep.equal(['Test User']);
  });

  it('reports a bad setting once, logs its hint once, and recovers when it is corrected', async () => {
    const { warn } = console;
    const warnings = [];
    console.warn = (...words) => warnings.push(words.join(' '));
    const tag = `<keycloak-login ${SETTINGS} renew="often"></keycloak-login>`;
    const [first, second] = (await fixture(`<div>${tag}${tag}</div>`)).children;
    await Promise.all([first.ready, second.ready]);
    console.warn = warn;
    expect([first.status, first.error.code, warnings.length]).to.deep.equal([
      'signed-out',
      'invalid_setting',
      1,
    ]);
    expect(warnings[0]).to.include('renew is "often"');

    first.renew = 'auto';
    await first.updateComplete;
    expect(first.error).to.equal(null);
  });

  it('waits for a missing setting, and then names it', async () => {
    const element = await fixture(
      '<keycloak-login url="https://id.example.com" realm="myapp"></keycloak-login>',
    );
    await aTimeout(0);
    expect([element.status, element.error]).to.deep.equal(['loading', null]);
    expect((await oneEvent(element, 'auth-error')).detail.hint).to.include('client-id is missing');
  });

  it('names labels that it cannot understand', async () => {
    const element = await fixture(
      `<keycloak-login ${SETTINGS} labels='{"logon": "Enter"}'></keycloak-login>`,
    );
    await element.ready;
    expect(element.error.hint).to.match(/^labels is .*logon.*login, logout/);
  });

  it('has no attribute that a framework would take for a listener, a method or a native member', () => {
    const { properties } = customElements.get('keycloak-login');
    const clashes = Object.keys(properties).filter(
      (name) => name.startsWith('on') || name in HTMLElement.prototype,
    );
    expect([Object.keys(properties).length, clashes]).to.deep.equal([34, []]);
  });
});
