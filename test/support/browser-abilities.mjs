// What some tests need and a headless shell lacks. Each is tried out, because a browser's name or path does not tell.
import { send, serve } from '../../demo/lib/http.mjs';
import { launchChromium } from './chromium.mjs';
import { until } from './until.mjs';

/** Opens the first of these pages on localhost, and resolves to the boolean that one of them passes to `report()`. */
async function tryOut(pages, launchOptions) {
  const browser = await launchChromium(launchOptions);
  const report = 'const report = (result) => fetch(`/report?${result}`)';
  let result;
  const server = await serve((request, response) => {
    const { pathname, search } = new URL(request.url, 'http://localhost');
    if (pathname === '/report') result ??= search;
    send(response, 200, 'text/html', `<body><script>${report}; ${pages[pathname] ?? ''}</script>`);
  });
  try {
    const page = await browser.newPage();
    await page.goto(`http://localhost:${server.port}/`, { waitUntil: 'commit' });
    return (await until(() => result, 'the browser to show what it can do')) === '?true';
  } finally {
    await browser.close();
    await server.close();
  }
}

const ABILITIES = {
  backForwardCache: {
    tests: 'the tests of the back/forward cache',
    reason: 'this browser has no back/forward cache',
    launchOptions: { backForwardCache: true },
    pages: {
      // A navigation before the load has ended would replace the history entry.
      '/': `onpageshow = ({ persisted }) => {
        if (sessionStorage.hasLeft) return report(persisted);
        sessionStorage.hasLeft = true;
        setTimeout(() => location.assign('/next'));
      }`,
      '/next': 'onpageshow = () => setTimeout(() => history.back())',
    },
  },
  cookieBlocking: {
    tests: 'the test with third-party cookies blocked',
    reason: 'this browser does not block third-party cookies',
    pages: {
      '/': `document.body.appendChild(document.createElement('iframe')).src = '//127.0.0.1:' + location.port + '/frame'`,
      '/frame': `document.cookie = 'probe=1; SameSite=None; Secure'; report(!document.cookie)`,
    },
  },
};

const results = {};

/** For a test's `skip` option: the reason if the browser lacks this ability, and otherwise false. */
export async function lacks(ability) {
  const { pages, launchOptions, reason } = ABILITIES[ability];
  results[ability] ??= tryOut(pages, launchOptions);
  return !(await results[ability]) && reason;
}

/** One line for each group of tests that this browser cannot run. */
export async function testsBeyondBrowser() {
  const lines = [];
  for (const [ability, { tests }] of Object.entries(ABILITIES)) {
    const reason = await lacks(ability);
    if (reason) lines.push(`${tests}: ${reason}. Set CHROME_PATH to a full Chrome or Chromium.`);
  }
  return lines;
}
