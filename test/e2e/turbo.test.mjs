// A server-rendered site, on the split build and with real Turbo.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { serve } from '../../demo/lib/http.mjs';
import { cleanUp } from '../support/clean-up.mjs';
import { arrivesAt, clickLogin, clickLogout, loginForm, submitForm } from '../support/page.mjs';
import { shop } from '../support/shop.mjs';
import { stage } from '../support/stage.mjs';

async function shopStage(t) {
  const scene = await stage(t);
  const { page, realm, proxy, user } = scene;
  const loads = [];
  let handler;
  const server = await serve((request, response) => {
    if (request.headers['sec-fetch-dest'] === 'document') loads.push(request.url);
    handler(request, response);
  });
  cleanUp(t, server.close);
  const origin = `http://localhost:${server.port}`;
  const { clientId } = await realm.addClient([`${origin}/`]);
  handler = shop({ url: proxy.url, realm: realm.name, clientId });
  const signIn = async (path) => {
    await page.goto(origin + path);
    await clickLogin(page);
    await submitForm(page, user);
    await arrivesAt(page, origin + path);
    await page.locator('[part=logout-button]').waitFor();
  };
  return { ...scene, origin, loads, signIn, heading: (name) => page.getByRole('heading', { name }) };
}

test('a login comes back to the product that the query names, and a template is stamped only while it shows', async (t) => {
  const { page, origin, signIn, heading, loads } = await shopStage(t);
  const price = page.getByText('10% off');
  await signIn('/product?id=7');
  await Promise.all([heading('Teapot').waitFor(), price.waitFor()]);
  const count = loads.length;
  await page.getByRole('link', { name: 'Kettle' }).click();
  await heading('Kettle').waitFor();
  await page.goBack();
  await Promise.all([heading('Teapot').waitFor(), price.waitFor()]);
  assert.deepEqual([await price.count(), loads.length, page.url()], [1, count, `${origin}/product?id=7`]);
  await page.evaluate(() => document.querySelector('keycloak-login').logout({ local: true }));
  await page.getByText('Sign in to see').waitFor();
  assert.equal(await page.locator('p', { hasText: '10% off' }).count(), 0);
});

test('a login-required tag that Turbo swaps in sends a visitor to the form, also after a logout', async (t) => {
  const { page, origin, user, heading } = await shopStage(t);
  await page.goto(origin);
  for (let round = 0; round < 2; round++) {
    await page.locator('[part=login-button]').waitFor();
    await page.getByRole('link', { name: 'Account' }).click();
    await submitForm(page, user);
    await heading('Account of').waitFor();
    await clickLogout(page);
    await arrivesAt(page, `${origin}/`);
  }
});

test("a swapped-in tag's max-age is obeyed on the page of the login, and its content never shows meanwhile", async (t) => {
  const { page, user, signIn, heading, origin } = await shopStage(t);
  await signIn('/');
  await sleep(3100);
  await page.evaluate(() => {
    const watch = () => {
      if (document.querySelector('keycloak-show h1')?.checkVisibility()) sessionStorage.leaked = 'yes';
      requestAnimationFrame(watch);
    };
    watch();
    window.Turbo.visit('/payment?within=2s');
  });
  await loginForm(page);
  await submitForm(page, user);
  await heading('Payment details').waitFor();
  assert.deepEqual(
    [page.url(), await page.evaluate(() => sessionStorage.leaked)],
    [`${origin}/payment?within=2s`, undefined],
  );
});

test("a refresh by morphing keeps the members' content, once", async (t) => {
  const { page, signIn } = await shopStage(t);
  await signIn('/product?id=7');
  const price = page.getByText('10% off');
  await price.waitFor();
  await page.evaluate(
    () =>
      new Promise((resolve) => {
        document.addEventListener('turbo:morph', () => resolve());
        window.Turbo.visit(location.href, { action: 'replace' });
      }),
  );
  await price.waitFor();
  assert.equal(await price.count(), 1);
});
