const login = document.querySelector('keycloak-login');
const api = (path) => new URL(`api/${path}`, import.meta.url);

/** `<keycloak-show>` makes a new one for each user and removes it with the session, so nothing here outlives its user. */
class MyBookings extends HTMLElement {
  #stop;
  #loading;

  connectedCallback() {
    let shown;
    this.#stop = login.subscribe(({ user, activeOrganization }) => {
      const organization = activeOrganization?.alias ?? '';
      if (!user || organization === shown) return;
      shown = organization;
      this.#load();
    });
    this.querySelector('form').addEventListener('submit', (event) => {
      event.preventDefault();
      this.#pay(event.target);
    });
  }

  disconnectedCallback() {
    this.#stop();
    this.#loading?.abort();
  }

  /** The last organization's data goes at once, and its late answer is never shown. */
  async #load() {
    const [list, status] = ['ul', '#loading'].map((selector) => this.querySelector(selector));
    this.#loading?.abort();
    const { signal } = (this.#loading = new AbortController());
    list.replaceChildren();
    this.querySelector('form').reset();
    status.textContent = 'Loading…';
    try {
      const response = await login.fetch(api('bookings'), { signal });
      if (!response.ok) throw new Error(`The API answered ${response.status}.`);
      const bookings = await response.json();
      list.append(
        ...bookings.map((textContent) => Object.assign(document.createElement('li'), { textContent })),
      );
      status.textContent = '';
    } catch {
      if (!signal.aborted) status.textContent = 'Your bookings could not be loaded. Reload to try again.';
    }
  }

  async #pay(form) {
    const [button, outcome] = ['button', '#outcome'].map((selector) => form.querySelector(selector));
    const { signal } = this.#loading;
    button.disabled = true;
    const body = JSON.stringify({ note: form.note.value });
    const response = await login.fetch(api('payments'), { method: 'POST', body }).catch(() => undefined);
    button.disabled = false;
    if (signal.aborted) return;
    // With a backend there is no dialog, so the page asks for the level itself.
    if (response?.status === 401 && login.backend && login.user)
      return login.login({ acrValues: '2', maxAge: 300 }).catch(() => undefined);
    outcome.textContent = response?.ok ? 'Paid. Thank you.' : 'The payment was not made.';
  }
}

// The element has to be there before its members are used.
await customElements.whenDefined('keycloak-login');
customElements.define('my-bookings', MyBookings);
