import { cleanup, fireEvent, render, screen } from '@testing-library/react';
import { Guard } from 'keycloak-login/react';
import { mockSession } from 'keycloak-login/testing';
import { act } from 'react';
import { BrowserRouter, Link, Route, Routes } from 'react-router';
import { afterEach, expect, test } from 'vitest';

afterEach(cleanup);

test('with every route guarded, a click after the session has ended starts a login', async () => {
  const mock = mockSession({ user: {} });
  render(
    <BrowserRouter>
      <Link to="/orders">Orders</Link>
      <Routes>
        <Route path="/" element={<Guard>Start</Guard>} />
        <Route path="/orders" element={<Guard>List</Guard>} />
      </Routes>
    </BrowserRouter>,
  );
  await screen.findByText(/Start/);
  await act(async () => mock.set({}));
  expect([screen.queryByText(/Start/), mock.calls]).toEqual([null, []]);
  fireEvent.click(screen.getByText('Orders'));
  await expect.poll(() => mock.status).toBe('redirecting');
});

test('a guard has a view while it is loading, and one for a missing role', async () => {
  const mock = mockSession({ status: 'loading' });
  render(
    <Guard roles="admin" loading="Wait" forbidden="No access">
      Admin
    </Guard>,
  );
  await screen.findByText('Wait');
  await act(async () => mock.set({ user: {} }));
  await screen.findByText('No access');
  await act(async () => mock.set({ user: {}, roles: ['admin'] }));
  await screen.findByText('Admin');
});
