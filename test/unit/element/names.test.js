// Attributes and properties that the elements do not know.
import { aTimeout, expect, fixture, oneEvent, waitUntil } from '@open-wc/testing';
import { mount } from './mount.js';

const ADMIN = { user: {}, roles: ['admin', 'Site Manager'] };

/** What frameworks, test tools, analytics and HTML itself put on elements. */
const HARMLESS = `id="roles" class="mode" style="margin: 0" slot="x" part="p" is="x" title="t" lang="de" hidden tabindex="0" popover draggable="true"
  itemscope itemprop="a" onload="" nonce="" key="k" ref="r" name="n" model="large" node="[object Object]" scoped group
  data-role="admin" data-has-role="x" data-mode="x" data-testid="a" data-cy="a" data-v-1a2b data-astro-cid-x data-gtm-vis="1" data-turbo-permanent
  testid="a" test-id="a" cy="a" ph-no-capture fs-mask aria-label="a" aria-roledescription="b" role="navigation"
  _ngcontent-ng-c1 _nghost-c1 ng-reflect-has-role="x" ng-reflect-mode="x" ng-model="a" ng-scope ngskiphydration ngh="0" jsaction="click:;" i18n
  v-scope="{}" v-cloak x-model="a" x-data :mode="m" :has-role="r" x-bind:mode="m" @token="f" hx-boost="true" hx-preserve wire:model="a" wire:ignore phx-update="ignore" q:id="1" th:mode="m" _="on click"`;

const slotOf = (show) => show.shadowRoot.querySelector('slot')?.name;

async function show(attributes, state = ADMIN) {
  const { root } = await mount(
    state,
    `<keycloak-show ${attributes}></keycloak-show><keycloak-login></keycloak-login>`,
  );
  await root.firstChild.updateComplete;
  return root.firstChild;
}

describe('names on <keycloak-show>', () => {
  for (const [attribute, meant] of Object.entries({
    'has-roles="admin"': 'has-role',
    'roles="admin"': 'has-role',
    'role="admin"': 'has-role',
    'hasrole="admin"': 'has-role',
    'has-rolse="admin"': 'has-role',
    'has-all-roles="admin"': 'has-role',
    'groups="staff"': 'has-role',
    'has-any-roles="admin"': 'has-any-role',
    'any-role=""': 'has-any-role',
    'wehn="signed-out"': 'when',
    'organization="acme"': 'organization on <keycloak-login>',
    'acr-values="2"': 'acr-values on <keycloak-login>',
  })) {
    it(`${attribute} shows neither side, and names ${meant}`, async () => {
      const reported = oneEvent(document, 'auth-error');
      expect(slotOf(await show(attribute))).to.equal(undefined);
      const { code, hint } = (await reported).detail;
      expect({ code, hint }).to.deep.equal({
        code: 'invalid_setting',
        hint: `"${attribute.split('=')[0]}" is no attribute here. Did you mean ${meant}?`,
      });
    });
  }

  it('takes the attributes of frameworks and tools', async () =>
    expect(slotOf(await show(HARMLESS))).to.equal(''));

  it('follows a misspelled attribute that comes and goes later', async () => {
    const element = await show('');
    element.setAttribute('has-roles', 'admin');
    await waitUntil(() => slotOf(element) === undefined);
    element.removeAttribute('has-roles');
    await waitUntil(() => slotOf(element) === '');
  });

  it('refuses a misspelled property, as Angular and Lit set it', async () => {
    const other = await show('');
    const element = other.parentNode.appendChild(document.createElement('keycloak-show'));
    element.hasRoles = ['admin'];
    await element.updateComplete;
    expect(slotOf(element)).to.equal(undefined);
  });

  it("takes a server's lower-case attribute once the framework has set the property", async () => {
    const element = await show('hasrole="admin"');
    element.hasRole = 'admin';
    await element.updateComplete;
    expect(slotOf(element)).to.equal('');
  });

  for (const [attributes, slot] of Object.entries({
    'has-any-role="approver admin"': '',
    'has-any-role="approver"': 'else',
    'has-any-role=""': 'else',
    'has-any-role="admin" has-role="approver"': 'else',
    'has-role="Site Manager"': '',
  }))
    it(`${attributes} shows the ${slot || 'default'} slot to an admin`, async () =>
      expect(slotOf(await show(attributes))).to.equal(slot));
});

describe('names on <keycloak-login>', () => {
  const tag = (attributes) =>
    `<keycloak-login url="https://id.example.com" realm="names" client-id="app" ${attributes}></keycloak-login>`;

  for (const [attribute, meant] of Object.entries({
    'organisation="acme"': 'organization',
    'organization-id="acme"': 'organization',
    'idle-timout="15 minutes"': 'idle-timeout',
    'idletimeout="15m"': 'idle-timeout',
    'has-role="admin"': 'has-role on <keycloak-show>',
  })) {
    it(`${attribute} starts no login, and names ${meant}`, async () => {
      const element = await fixture(tag(attribute));
      const { hint } = await element.login().catch((error) => error);
      expect(hint).to.equal(`"${attribute.split('=')[0]}" is no attribute here. Did you mean ${meant}?`);
    });
  }

  it('takes the attributes of frameworks and tools', async () => {
    const element = await fixture(tag(HARMLESS));
    await element.ready;
    await aTimeout(0);
    expect(element.error).to.equal(null);
  });

  it('follows a misspelled property and a late attribute', async () => {
    const element = await fixture(tag(''));
    element.setAttribute('organisation', 'acme');
    await waitUntil(() => element.error);
    element.removeAttribute('organisation');
    await waitUntil(() => !element.error);
    document.body.append(element);
    element.idleTimout = 60;
    await waitUntil(() => element.error?.hint.includes('idleTimout'));
    element.remove();
  });

  it('reports two organizations on both tags, until one has gone', async () => {
    const root = await fixture(`<div>${tag('organization="acme"')}${tag('organization="beta"')}</div>`);
    const [acme, beta] = root.children;
    await waitUntil(() => acme.error && beta.error);
    expect((await beta.login().catch((error) => error)).hint).to.include('"acme" and "beta"');
    beta.remove();
    await waitUntil(() => !acme.error);
  });
});
