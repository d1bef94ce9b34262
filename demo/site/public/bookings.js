const login = document.querySelector('keycloak-login');
const api = (path) => new URL(`api/${path}`, import.meta.url);

/** `<keycloak-show>` makes a new one for each user and organization, so it holds nothing of the last. */
class MyBookings extends HTMLElement {
  connectedCallback() {
    this.#load();
    this.querySelector('form').addEventListener('submit', (event) => {
      event.preventDefault();
      this.#pay(event.target);
    });
  }

  async #load() {
    const [list, status] = ['ul', '#loading'].map((selector) => this.querySelector(selector));
    status.textContent = 'Loading…';
    try {
      const response = await login.fetch(api('bookings'));
      if (!response.ok) throw new Error(`The API answered ${response.status}.`);
      const bookings = await response.json();
      list.append(
        ...bookings.map((textContent) => Object.assign(document.createElement('li'), { textContent })),
      );
      status.textContent = '';
    } catch {
      status.textContent = 'Your bookings could not be loaded. Reload to try again.';
    }
  }

  async #pay(form) {
    const [button, outcome] = ['button', '#outcome'].map((selector) => form.querySelector(selector));
    button.disabled = true;
    const body = JSON.stringify({ note: form.note.value });
    const response = await login.fetch(api('payments'), { method: 'POST', body }).catch(() => undefined);
    button.disabled = false;
    // With a backend there is no dialog, so the page asks for the level itself.
    if (response?.status === 401 && login.backend && login.user)
      return login.login({ acrValues: '2' }).catch(() => undefined);
    outcome.textContent = response?.ok ? 'Paid. Thank you.' : 'The payment was not made.';
  }
}

// The element has to be there before its members are used.
await customElements.whenDefined('keycloak-login');
customElements.define('my-bookings', MyBookings);
