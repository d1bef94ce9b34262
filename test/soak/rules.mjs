import { until } from '../support/page.mjs';

/** How long before a disruptive step a request may have been sent and still be cut off by it. */
const IN_FLIGHT_MS = 2000;

export const refusals = (proxy) => proxy.of('refresh').filter(({ answer }) => answer?.status === 400).length;

/** What a tab shows once it is at rest: its token, or `signed-out`. */
const shown = (tab) =>
  tab.evaluate(async () => {
    const token = el.status === 'signed-in' && (await el.getToken());
    return token || (el.status === 'signed-out' && el.status);
  });

async function agreed(world) {
  const [first, ...others] = await Promise.all(world.tabs.map(shown));
  return others.every((other) => other === first) && first;
}

/** Waits until all tabs agree on a token that Keycloak accepts. After a refusal it signs in again, as a user would. */
export async function settle(world) {
  const { proxy, realm, tabs } = world;
  const token = await until(() => agreed(world), 'all tabs to agree');
  if (token !== 'signed-out') {
    const headers = { Authorization: `Bearer ${token}`, 'X-Unlogged': '1' };
    if ((await fetch(`${proxy.url}/realms/${realm.name}/protocol/openid-connect/userinfo`, { headers })).ok) {
      world.refusalsSeen = refusals(proxy);
      return;
    }
    // A timer's renewal may have been refused between the two requests.
    await until(() => proxy.of('refresh').every(({ delivered }) => delivered !== undefined));
    if (refusals(proxy) === world.refusalsSeen)
      throw new Error('Keycloak refused a token that was handed out.');
    checkRules(world);
    await until(async () => (await agreed(world)) !== token, 'the dead token to be dropped');
    return settle(world);
  }

  checkRules(world);
  if (refusals(proxy) === world.refusalsSeen)
    throw new Error('The tabs signed out, and Keycloak had refused nothing.');
  await tabs[0].evaluate(() => void el.login());
  await until(async () => (await shown(tabs[0])).length > 'signed-out'.length, 'a login with no password');
  world.refusalsSeen = refusals(proxy);
  return settle(world);
}

export function checkRules({ proxy, announced, disruptions, passwords }) {
  const wasLost = ({ time, answer }) =>
    !announced.has(answer.json.access_token) &&
    disruptions.some(([from, to]) => time > from - IN_FLIGHT_MS && time <= to);

  const reached = proxy.of('refresh').filter(({ answer }) => answer);
  const uses = new Map();
  for (const { form } of reached) uses.set(form.refresh_token, (uses.get(form.refresh_token) ?? 0) + 1);
  if (
    reached.some(
      (call) => call.answer.status === 200 && uses.get(call.form.refresh_token) > 1 && !wasLost(call),
    )
  ) {
    throw new Error('A refresh token was sent again, though its answer was not lost.');
  }
  if (proxy.of('auth').filter(({ answer }) => answer?.status === 200).length > passwords) {
    throw new Error('A password was asked for while the SSO session lived.');
  }
}
