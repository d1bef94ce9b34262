import type { Context } from './context.js';
import type { Stop } from './events.js';
import { PREFIX } from './page.js';
import { grantIn, type Stored } from './vault.js';

/** Tells the other tabs to look again. The message is who is signed in now, and never a token. */
export function tellTabs({ name }: Context, sub: string | null): void {
  const channel = new BroadcastChannel(`${PREFIX} ${name}`);
  channel.postMessage(sub);
  channel.close();
}

/** Makes this tab show what is stored. */
export function adopt({ state }: Context, stored: Stored): void {
  const grant = grantIn(stored);
  if (grant)
    state.accept(grant, { reason: grant.user.sub === state.grant?.user.sub ? 'refresh' : 'restore' });
  else if (state.grant) state.end(stored === 'empty' ? 'other-tab' : 'expired');
}

/** Catches up with the other tabs. It reads in turn with the writes, so it cannot bring back an old state. */
export async function look(context: Context, sub?: string | null): Promise<void> {
  const { vault, state } = context;
  await state.ready;
  // A tab that keeps its own tokens follows only a logout or a change of person.
  const foreign = !vault.shared && sub !== undefined && sub !== state.grant?.user.sub;
  const stored = await vault.update(() => (foreign && state.grant ? 'empty' : undefined));
  if (!context.loggingOut) adopt(context, stored);
}

export function followTabs(context: Context): Stop {
  const channel = new BroadcastChannel(`${PREFIX} ${context.name}`);
  channel.onmessage = ({ data }: MessageEvent<string | null>) => void look(context, data);
  return () => channel.close();
}
