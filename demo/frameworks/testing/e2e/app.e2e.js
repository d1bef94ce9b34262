import { expect, test } from '@playwright/test';

test.beforeEach(async ({ page }) => {
  await page.goto('/');
  // Keycloak knows the cookie, and shows no form. Under login-required or check-sso, leave this click out.
  await page.locator('[part=login-button]').click();
  await page.locator('keycloak-login:state(signed-in)').waitFor();
});

for (const number of [1, 2, 3, 4]) {
  test(`test ${number} has tokens of its own`, async ({ page }) => {
    for (let count = 0; count < 3; count++)
      await page.locator('keycloak-login').evaluate((login) => login.getToken({ force: true }));
    await expect(page.locator('[part=name]')).toHaveText('Demo User');
  });
}
