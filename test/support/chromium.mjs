import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { cache, findProgram, run } from '../../demo/lib/project.mjs';
import { DEBIAN_CHROMIUM, hasApt, unpackDebianChromium } from './debian-chromium.mjs';

const USUAL_PLACES = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
];

export const chromiumArgs = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--disable-gpu',
  '--no-first-run',
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

async function installWithPlaywright() {
  await run('npx', ['playwright-core', 'install', '--no-shell', 'chromium']);
  // Playwright installs none of the libraries that the browser needs.
  if (process.platform === 'linux') await run(chromium.executablePath(), ['--version'], { quiet: true });
  return chromium.executablePath();
}

async function fetchHeadlessShell() {
  console.warn(
    'Using the headless shell of @sparticuz/chromium, on which some tests are skipped. Install Chrome or Chromium to run them all.',
  );
  const folder = join(cache, 'chromium');
  if (!existsSync(join(folder, 'node_modules', '@sparticuz', 'chromium'))) {
    await mkdir(folder, { recursive: true });
    await run('npm', ['install', '--prefix', folder, '@sparticuz/chromium@143.0.4'], { quiet: true });
  }
  const entry = createRequire(join(folder, 'index.js')).resolve('@sparticuz/chromium');
  return (await import(pathToFileURL(entry))).default.executablePath();
}

/** Tries the sources in order. A full browser from a distribution or its makers comes first. */
async function fetchChromium() {
  const sources = {
    ...(hasApt() && { apt: unpackDebianChromium }),
    Playwright: installWithPlaywright,
    ...(process.platform === 'linux' && process.arch === 'x64' && { npm: fetchHeadlessShell }),
  };
  for (const [name, fetchFrom] of Object.entries(sources)) {
    console.log(`No Chrome or Chromium is installed. Getting one with ${name}.`);
    try {
      return await fetchFrom();
    } catch (error) {
      console.warn(error.message);
    }
  }
  throw new Error('No browser could be fetched. Install Chrome or Chromium, or set CHROME_PATH.');
}

export async function chromiumPath() {
  const chosen = process.env.CHROME_PATH;
  if (chosen && !existsSync(chosen))
    throw new Error(`CHROME_PATH is "${chosen}", and there is no such file.`);
  return (
    chosen ||
    findProgram('chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable') ||
    [...USUAL_PLACES, DEBIAN_CHROMIUM].find((path) => existsSync(path)) ||
    fetchChromium()
  );
}

/** With third-party cookies blocked, and `app.test` as a name for loopback that is not localhost. */
export const launchOptions = async () => ({
  executablePath: await chromiumPath(),
  // Playwright's handler would keep a test file alive that the runner stops at its time limit.
  handleSIGTERM: false,
  args: [
    ...chromiumArgs,
    '--test-third-party-cookie-phaseout',
    '--host-resolver-rules=MAP app.test 127.0.0.1',
  ],
});

const DISABLED_FEATURES = [
  // Chromium builds these parts of its own window as web pages, for each new profile, which slows every test.
  'WebUIOmniboxPopup',
  'WebUIOmniboxAimPopup',
  'WebUIOmniboxFullPopup',
  'PreloadTopChromeWebUI',
  'InitialWebUI',
  'WebUIReloadButton',
  // Playwright turns these off too, with a switch that ours replaces.
  'AvoidUnnecessaryBeforeUnloadCheckSync',
  'DestroyProfileOnBrowserClose',
  'HttpsUpgrades',
  'PaintHolding',
  'AimEnabled',
  'AvoidCorsURLLoaderRestartOnRedirect',
  'HttpsFirstBalancedModeAutoEnable',
  'LensOverlay',
  'MediaRouter',
  'NetworkTimeServiceQuerying',
  'OptimizationHints',
  'PreconnectToSearch',
  'SkipListAccountsWithoutGaiaCookies',
];

/** The back/forward cache is off unless asked for: a Playwright call that is under way in a cached page never ends. */
export async function launchChromium({ backForwardCache, partitioning } = {}) {
  const { args, ...options } = await launchOptions();
  return chromium.launch({
    ...options,
    args: [
      ...args,
      `--disable-features=${[...DISABLED_FEATURES, ...(partitioning ? [] : ['ThirdPartyStoragePartitioning'])]}`,
    ],
    ignoreDefaultArgs: backForwardCache ? ['--disable-back-forward-cache'] : [],
  });
}
