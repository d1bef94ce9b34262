import { chromeLauncher } from '@web/test-runner';
import { chromiumArgs, chromiumPath } from './test/support/chromium.mjs';
import { firefoxPath, firefoxPreferences } from './test/support/installed.mjs';

const chromium = chromeLauncher({
  launchOptions: { executablePath: await chromiumPath(), args: chromiumArgs },
});
const firefox = Object.assign(
  chromeLauncher({
    launchOptions: { browser: 'firefox', executablePath: firefoxPath, extraPrefsFirefox: firefoxPreferences },
  }),
  { name: 'Firefox' },
);

export default {
  files: 'test/unit/**/*.test.js',
  nodeResolve: { exportConditions: ['browser', 'production'] },
  browsers: firefoxPath ? [chromium, firefox] : [chromium],
  // Focus tests need their page in front.
  concurrency: 1,
  concurrentBrowsers: 1,
  hostname: 'localhost',
  browserStartTimeout: 90_000,
  testFramework: { config: { timeout: 20_000 } },
  filterBrowserLogs: ({ args }) => !String(args[0]).startsWith('<keycloak-'),
};
