import { until } from './page.mjs';

/** Playwright loses track of a page that the back/forward cache brings back, so this talks to Chromium directly. */
export async function drive({ context, page }) {
  const devtools = await context.newCDPSession(page);
  const run = async (expression) =>
    (await devtools.send('Runtime.evaluate', { expression, returnByValue: true, userGesture: true })).result
      .value;
  const sees = (expression) => until(() => run(expression), expression);
  return {
    devtools,
    run,
    sees,
    // A statement that leaves the page runs after Chromium has answered, or the answer could be lost with the page.
    leave: (statement) => run(`setTimeout(() => { ${statement} }, 50)`),
    atForm: () => sees(`document.readyState === 'complete' && !!document.querySelector('#password')`),
  };
}
