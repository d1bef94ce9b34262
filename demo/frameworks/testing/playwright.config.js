export default {
  testDir: 'e2e',
  testMatch: '*.e2e.js',
  globalSetup: './e2e/sign-in.js',
  workers: 2,
  fullyParallel: true,
  use: {
    baseURL: process.env.APP_URL ?? 'http://localhost:3000',
    storageState: 'test-results/session.json',
    launchOptions: { executablePath: process.env.CHROME_PATH },
  },
};
