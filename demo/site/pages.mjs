// Everything here reaches every visitor. What is private comes from the API, or from a page that checks the token.

export const escapeHtml = (text) => `${text}`.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);

const BOATS = new Map([
  ['dinghy', { name: 'Dinghy', text: 'Light and quick, for one or two.', price: 30 }],
  ['keelboat', { name: 'Keelboat', text: 'Steady in a breeze, with room for five.', price: 80 }],
  ['kayak', { name: 'Kayak', text: 'For a calm morning along the shore.', price: 10 }],
]);

const card = (base, [id, { name, text }]) =>
  `<li class="card"><h2><a href="${base}/boat?id=${id}">${name}</a></h2><p>${text}</p></li>`;

const SIGNED_OUT = '<p slot="else" class="card">You are signed out. Sign in to see this page.</p>';

export const NOT_FOUND = { status: 404, title: 'No such page', content: '<p>Try the links above.</p>' };

/** Each gets the query and the site's base path. */
export const PAGES = new Map([
  [
    '/',
    (_, base) => ({
      title: 'Sail with us',
      content: `<keycloak-show>
        <p class="lead">Hello, <keycloak-claim name="given_name">sailor</keycloak-claim>. Pick a boat.</p>
        <p slot="else" class="lead">Sign in to see your bookings and the members' prices.</p>
      </keycloak-show>
      <ul class="cards">${[...BOATS].map((boat) => card(base, boat)).join('')}</ul>`,
    }),
  ],
  [
    '/boat',
    (query) => {
      const boat = BOATS.get(query.get('id'));
      if (!boat) return NOT_FOUND;
      return {
        title: boat.name,
        content: `<p class="lead">${boat.text} €${boat.price} a day.</p>
        <keycloak-show>
          <template><p class="card">Members pay €${boat.price * 0.9}.</p></template>
          <p slot="else" class="card">Sign in to see the members' price.</p>
        </keycloak-show>`,
      };
    },
  ],
  [
    '/bookings',
    () => ({
      title: 'My bookings',
      isLoginRequired: true,
      content: `<keycloak-show>
        <template>
          <my-bookings>
            <section class="card"><h2>This weekend</h2><ul></ul><p role="status" id="loading"></p></section>
            <form class="card">
              <h2>Pay for the season</h2>
              <label>A note for the treasurer <textarea name="note" rows="3"></textarea></label>
              <button>Pay €120</button>
              <p role="status" id="outcome">A payment needs a second factor.</p>
            </form>
          </my-bookings>
        </template>
        ${SIGNED_OUT}
      </keycloak-show>`,
    }),
  ],
  [
    '/admin',
    () => ({
      title: 'Admin',
      isLoginRequired: true,
      content: `<keycloak-show>
        <keycloak-show has-role="admin">
          <p class="card">Three boats are out today.</p>
          <p slot="else" class="card">This page is for the committee. Ask them for access.</p>
        </keycloak-show>
        ${SIGNED_OUT}
      </keycloak-show>`,
    }),
  ],
]);

/** Only behind a backend does the server know who asks for a page. */
export const privatePage = ({ name, email }) => ({
  title: 'Member card',
  content: `<keycloak-show>
    <section class="card"><h2>${escapeHtml(name)}</h2><p>${escapeHtml(email)}</p></section>
    ${SIGNED_OUT}
  </keycloak-show>
  <p>The server rendered this page for you alone, and the browser has no token.</p>`,
});

const attributesOf = (settings) =>
  Object.entries(settings)
    .map(([name, value]) => `${name.replace(/[A-Z]/g, '-$&').toLowerCase()}="${escapeHtml(value)}"`)
    .join(' ');

export const layout = ({ title, content, isLoginRequired }, settings, base) => `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <title>${title} | Harbour Club</title>
    <link rel="icon" href="data:," />
    <link rel="stylesheet" href="${base}/style.css" />
    <link rel="stylesheet" href="${base}/keycloak-login.css" />
    <script type="module" src="${base}/keycloak-login.js"></script>
    <script type="module" src="${base}/bookings.js"></script>
  </head>
  <body>
    <header>
      <a class="brand" href="${base}/">Harbour Club</a>
      <nav>
        <a href="${base}/">Boats</a>
        <a href="${base}/bookings">Bookings</a>
        ${settings.backend ? `<a href="${base}/private">Member card</a>` : ''}
        <keycloak-show has-role="admin"><a href="${base}/admin">Admin</a></keycloak-show>
      </nav>
      <keycloak-login ${attributesOf(settings)} redirect-uri="${base}/" variant="menu"
        ${settings.backend ? '' : 'reauth'} ${isLoginRequired ? 'mode="login-required"' : ''}>
        <a slot="menu" href="${base}/bookings">My bookings</a>
      </keycloak-login>
    </header>
    <main>
      <h1>${title}</h1>
      ${content}
    </main>
  </body>
</html>`;
