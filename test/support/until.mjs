import { setTimeout as sleep } from 'node:timers/promises';

const TIMEOUT_MS = 30_000;

/** Polls until `check` gives something truthy, and resolves to that. A page in mid-navigation is asked again. */
export async function until(check, what = check) {
  const deadline = Date.now() + TIMEOUT_MS;
  let failure;
  while (Date.now() < deadline) {
    const result = await Promise.resolve()
      .then(check)
      .catch((error) => void (failure = error));
    if (result) return result;
    await sleep(25);
  }
  throw new Error(`Gave up waiting for: ${what}`, { cause: failure });
}
