import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { chromium } from '@playwright/test';

export default async function signIn({ projects: [{ use }] }) {
  const browser = await chromium.launch(use.launchOptions);
  const page = await browser.newPage();
  await page.goto(use.baseURL);
  await page.locator('[part=login-button]').click();
  await page.fill('#username', 'demo');
  await page.fill('#password', 'demo');
  await page.click('#kc-login');
  await page.locator('keycloak-login:state(signed-in)').waitFor();

  // Keycloak's cookies only. The app's storage has a refresh token, which only one worker could use.
  const cookies = (await page.context().cookies()).filter(({ path }) => path.includes('/realms/'));
  mkdirSync(dirname(use.storageState), { recursive: true });
  writeFileSync(use.storageState, JSON.stringify({ cookies, origins: [] }));
  await browser.close();
}
