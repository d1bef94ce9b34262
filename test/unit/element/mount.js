import { fixture } from '@open-wc/testing';
import '../../../dist/lib/index.js';
import { mockSession } from '../../../dist/lib/testing/index.js';

let mock;
afterEach(() => mock?.restore());

/** Renders markup that holds one element, over a stand-in session in the given state. */
export async function mount(state, markup = '<keycloak-login></keycloak-login>') {
  mock = mockSession(state);
  const root = await fixture(`<div>${markup}</div>`);
  const element = root.querySelector('keycloak-login');
  await element.updateComplete;
  return {
    root,
    element,
    session: mock,
    find: (selector) => element.shadowRoot.querySelector(selector),
    async become(next) {
      mock.set(next);
      await element.updateComplete;
    },
  };
}

export const USER = { user: { name: 'Test User' } };
