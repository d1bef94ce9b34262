import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { cache, findProgram, run } from '../../demo/lib/project.mjs';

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

async function fetchChromium() {
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    await run('npx', ['playwright-core', 'install', 'chromium']);
    return chromium.executablePath();
  }
  const folder = join(cache, 'chromium');
  if (!existsSync(join(folder, 'node_modules', '@sparticuz', 'chromium'))) {
    console.log(`No Chrome or Chromium is installed. Fetching one into ${folder}`);
    await mkdir(folder, { recursive: true });
    await run('npm', ['install', '--prefix', folder, '@sparticuz/chromium@143.0.4'], { quiet: true });
  }
  const entry = createRequire(join(folder, 'index.js')).resolve('@sparticuz/chromium');
  return (await import(pathToFileURL(entry))).default.executablePath();
}

export async function chromiumPath() {
  const chosen = process.env.CHROME_PATH;
  if (chosen && !existsSync(chosen))
    throw new Error(`CHROME_PATH is "${chosen}", and there is no such file.`);
  return (
    chosen ||
    findProgram('chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable') ||
    USUAL_PLACES.find((path) => existsSync(path)) ||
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
