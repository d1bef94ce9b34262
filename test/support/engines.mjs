// One small interface over three ways to drive a browser: `open(address)` gives a tab that can `run` an expression.
import puppeteer from 'puppeteer-core';
import { freePort } from '../../demo/lib/http.mjs';
import { start } from '../../demo/lib/project.mjs';
import { launchChromium } from './chromium.mjs';
import { firefoxPath, firefoxPreferences, hasWebkit } from './installed.mjs';
import { until } from './page.mjs';

const overPages = (profile, close) => ({
  close,
  async open(address) {
    const page = await profile.newPage();
    await page.goto(address);
    return { run: (expression) => page.evaluate(expression) };
  },
});

async function chromium() {
  const browser = await launchChromium();
  return overPages(await browser.newContext(), () => browser.close());
}

async function firefox() {
  const options = { browser: 'firefox', executablePath: firefoxPath, extraPrefsFirefox: firefoxPreferences };
  const browser = await puppeteer.launch(options);
  return overPages(browser, () => browser.close());
}

async function webkit() {
  const port = await freePort();
  const args = ['--auto-servernum', 'WebKitWebDriver', '--host=127.0.0.1', `--port=${port}`];
  const driver = start('xvfb-run', args, { stdio: 'ignore', detached: true });
  const stopDriver = () => process.kill(-driver.pid);
  process.once('exit', stopDriver);

  async function command(method, path, body) {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, { method, body: JSON.stringify(body) });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`${value.error}: ${value.message}`);
    return value;
  }
  await until(() => command('GET', '/status'));
  const { sessionId } = await command('POST', '/session', { capabilities: {} });
  const post = (path, body) => command('POST', `/session/${sessionId}${path}`, body);

  return {
    async open(url) {
      const { handle } = await post('/window/new', { type: 'tab' });
      await post('/window', { handle });
      await post('/url', { url });
      return {
        async run(expression) {
          await post('/window', { handle });
          return post('/execute/sync', { script: 'return (0, eval)(arguments[0])', args: [expression] });
        },
      };
    },
    async close() {
      await command('DELETE', `/session/${sessionId}`);
      process.off('exit', stopDriver);
      stopDriver();
    },
  };
}

/** The engines by name; one that is not installed is undefined. */
export const engines = {
  Chromium: chromium,
  Firefox: firefoxPath && firefox,
  WebKitGTK: hasWebkit && webkit,
};
