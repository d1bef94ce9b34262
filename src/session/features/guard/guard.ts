import type { Grant } from '../../core/token-set.js';
import { hasRoles, levelShortfall } from '../../core/requirements.js';
import { ignore } from '../../../platform/ports.js';
import type { LoginOptions, Needs, Verdict } from '../../core/types.js';
import type { Api } from '../../tokens/access-tokens.js';
import type { Load } from '../../startup/startup.js';
import type { Cause, Login } from '../../login/login.js';
import type { Uses } from '../../deps.js';
import type { Presses } from '../../core/user-gestures.js';
import type { Tabs } from '../../tokens/tab-sync.js';

/** How long the way back from the form may take, for a login that has just met `maxAge`. */
const WAY_BACK_SECONDS = 10;

type GuardUses = Uses<'owner' | 'clock' | 'page'> & {
  api: Api;
  tabs: Tabs;
  load: Load;
  login: Login;
  presses: Presses;
  startLogin: (options: LoginOptions, cause: Cause) => Promise<void>;
};

/** The one rule behind every route guard. */
export class Guard {
  readonly #uses: GuardUses;
  /** The setback that a guard has been told of. The next one tries again. */
  #told?: object;

  constructor(uses: GuardUses) {
    this.#uses = uses;
  }

  /** Whether the person may stay where they were let in. A login's age counts only at the door. */
  permits({ roles, acrValues }: Needs): boolean {
    const { owner, clock } = this.#uses;
    const { grant } = owner.state;
    return !!grant && hasRoles(grant, roles) && !levelShortfall(grant, { acrValues }, clock.now());
  }

  async run(needs: Needs, own: LoginOptions): Promise<Verdict> {
    const { owner, page, tabs, login, startLogin } = this.#uses;
    // Guards that ask at the same time get the same answer.
    const told = this.#told;
    await owner.ready;
    await tabs.catchingUp;
    const known = this.#judge(needs);
    if (known) return known;

    if (!login.hasJustFailed || login.setback === told) {
      const { acrValues = own.acrValues, maxAge = own.maxAge, returnTo } = needs;
      // Back must not come to a route that would send the person forward again.
      const replace = returnTo ? this.#isHere(returnTo) : !page.hasActivation();
      await startLogin({ ...own, acrValues, maxAge, returnTo }, { replace }).catch(ignore);
    }
    this.#told = login.setback;
    return this.#judge(needs, owner.state.tokens?.reason === 'login') ?? 'signed-out';
  }

  /** Nothing where a login would help. */
  #judge(needs: Needs, mayBeNew = false): Verdict | undefined {
    const { owner, clock, api } = this.#uses;
    const grant = api.currentGrant();
    const maxAge =
      grant && this.#hasJustMet(grant, Number(needs.maxAge), mayBeNew) ? undefined : needs.maxAge;
    if (grant && !hasRoles(grant, needs.roles)) return 'forbidden';
    if (grant && !levelShortfall(grant, { ...needs, maxAge }, clock.now())) return 'allowed';
    return owner.state.phase === 'redirecting' ? 'redirecting' : undefined;
  }

  #hasJustMet({ askedMaxAge = Infinity, receivedAt }: Grant, maxAge: number, mayBeNew: boolean): boolean {
    const { clock, load, presses } = this.#uses;
    const isNew = mayBeNew || (load.newGrant?.receivedAt === receivedAt && !presses.count);
    return isNew && askedMaxAge <= maxAge && clock.now() - receivedAt < WAY_BACK_SECONDS;
  }

  #isHere(address: string): boolean {
    const { page } = this.#uses;
    try {
      return new URL(address, page.base()).href === page.address();
    } catch {
      // The login names what is wrong with it.
      return false;
    }
  }
}
