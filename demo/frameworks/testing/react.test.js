import { render, screen } from '@testing-library/react';
import { Guard, useAuth } from 'keycloak-login/next';
import { Guard as ReactGuard } from 'keycloak-login/react';
import { mockSession } from 'keycloak-login/testing';
import { createElement as h } from 'react';

test.each([
  ['Next.js', Guard],
  ['React', ReactGuard],
])('the entry for %s needs no provider', async (name, Component) => {
  mockSession({ user: { name } });
  render(
    h(
      Component,
      null,
      h(() => useAuth().user.name),
    ),
  );
  expect(await screen.findByText(name)).toBeTruthy();
});
