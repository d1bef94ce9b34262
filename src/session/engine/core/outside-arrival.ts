import { JsonRecord } from '../../rules/json-record.js';
import type { Context } from '../context.js';

/** Timestamps are coarse, and the two clocks are read at different moments. */
const TOLERANCE_SECONDS = 0.05;

/**
 * Tells whether the user has come from outside this app. The referrer cannot: a policy may hide it, and two apps may
 * share an origin. But a page is hidden only after the next one's navigation has started, so if the app's last page
 * was hidden before that, another page lay between them.
 */
export class OutsideArrival {
  readonly isFromOutside: boolean;
  /** Called when the user comes Back from outside to this page in the back/forward cache. */
  onReturnFromOutside?: () => void;

  constructor({ name, store, tabState, tabStorage, page, clock }: Context) {
    const lastHidden = new JsonRecord<{ at: number }>(tabStorage, `hidden ${name}`, { at: 0 });
    const hiddenAt = lastHidden.read()?.at ?? 0;
    this.isFromOutside = page.arrival() !== 'reload' && hiddenAt < page.startedAt() - TOLERANCE_SECONDS;
    let ownTime: number | undefined;
    page.on('hide', () => {
      // Nothing is stored for a visitor whom nothing has been asked about.
      const { checkedSilently, leftForLogin } = tabState.read();
      ownTime = store.state.tokenSet || checkedSilently || leftForLogin ? clock.now() : undefined;
      lastHidden.write(ownTime ? { at: ownTime } : undefined);
    });
    page.on('restore', () => lastHidden.read()?.at === ownTime && this.onReturnFromOutside?.());
  }
}
