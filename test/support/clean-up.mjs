const stepsOfTests = new WeakMap();

/**
 * Like `t.after`, but every step runs even if an earlier one throws. Node skips the remaining hooks,
 * which would leave servers open and the test file running.
 */
export function cleanUp(t, step) {
  if (stepsOfTests.has(t)) return void stepsOfTests.get(t).push(step);
  stepsOfTests.set(t, [step]);
  t.after(async () => {
    const errors = [];
    for (const each of stepsOfTests.get(t)) await (async () => each())().catch((error) => errors.push(error));
    if (errors.length) throw errors[0];
  });
}
