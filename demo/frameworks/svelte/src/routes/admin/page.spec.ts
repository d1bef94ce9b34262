import { mockSession } from 'keycloak-login/testing';
import { mount, unmount } from 'svelte';
import { expect, test } from 'vitest';
import Page from './+page.svelte';

test.each(['Ann', 'Bob'])('shows for %s only while they have the role', async (name) => {
  const mock = mockSession({ user: { name }, roles: ['admin'] });
  const page = mount(Page, { target: document.body });
  await expect.poll(() => document.body.textContent).toBe('Administration');
  mock.set({ user: { name } });
  await expect.poll(() => document.body.textContent).toBe('');
  expect(mock.calls).toEqual([]);
  await unmount(page);
});
