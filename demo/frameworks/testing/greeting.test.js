import { mockSession } from 'keycloak-login/testing';
import { greet } from './greeting.js';

test('greets the user until they sign out', async () => {
  const mock = mockSession({ user: { name: 'Zoë' }, roles: ['admin'] });
  const heading = document.body.appendChild(document.createElement('h1'));
  greet(heading);
  expect([heading.textContent, mock.hasRole('admin')]).toEqual(['Hello, Zoë', true]);
  await document.querySelector('keycloak-login').updateComplete;
  await mock.logout();
  expect(heading.textContent).toBe('Hello');
  mock.restore();
});
