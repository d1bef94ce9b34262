import { JsonRecord } from '../../rules/json-record.js';
import { hiddenName } from '../../shared/records.js';
import type { Context } from '../context.js';

/** Records when the tab leaves a page of the app, by which the next one tells whether the user has come from outside. */
export class OutsideArrival {
  /** Called when the user comes Back from outside to this page in the back/forward cache. */
  onReturnFromOutside?: () => void;

  constructor({ name, store, tabState, tabStorage, page, clock }: Context) {
    const lastHidden = new JsonRecord<{ at: number }>(tabStorage, hiddenName(name), { at: 0 });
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
