import { cleanup, render, screen } from '@testing-library/react';
import { mockSession } from 'keycloak-login/testing';
import { act } from 'react';
import { hydrateRoot } from 'react-dom/client';
import { renderToString } from 'react-dom/server';
import { MemoryRouter } from 'react-router';
import { afterEach, expect, test, vi } from 'vitest';
import App from './App';

const app = (path: string) => (
  <MemoryRouter initialEntries={[path]}>
    <App />
  </MemoryRouter>
);

afterEach(cleanup);

test.each(['Ann', 'Bob'])('greets %s', (name) => {
  mockSession({ user: { name } });
  render(app('/'));
  expect(screen.getByText(`Welcome, ${name}`)).toBeTruthy();
});

test('a guarded route starts a login, and renders nothing meanwhile', async () => {
  const mock = mockSession();
  render(app('/orders'));
  await expect.poll(() => mock.status).toBe('redirecting');
  expect(screen.queryByText('Your orders')).toBeNull();
});

test("a server's markup says nothing of the person, and is taken over with no mismatch", async () => {
  mockSession({ user: { name: 'Ann' } });
  const container = Object.assign(document.createElement('div'), { innerHTML: renderToString(app('/')) });
  expect(container.textContent).not.toContain('Ann');
  const onRecoverableError = vi.fn();
  await act(async () => hydrateRoot(container, app('/'), { onRecoverableError }));
  expect([container.textContent?.includes('Welcome, Ann'), onRecoverableError.mock.calls]).toEqual([
    true,
    [],
  ]);
});
