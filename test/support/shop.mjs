// A server-rendered site: its pages depend on their query, and Turbo swaps the body between them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import sirv from 'sirv';
import { send } from '../../demo/lib/http.mjs';
import { root } from '../../demo/lib/project.mjs';

const PRODUCTS = new Map([
  ['7', 'Teapot'],
  ['8', 'Kettle'],
]);

const escape = (text) => `${text}`.replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`);

/** For each path: the tag's own attributes, and the content. */
const PAGES = {
  '/': () => ['', '<h1>Shop</h1><p>Pick a product above.</p>'],
  '/product': (query) => [
    '',
    `<h1>${escape(PRODUCTS.get(query.get('id')) ?? 'No product')}</h1>
    <keycloak-show>
      <template><p>Your price: 10% off.</p></template>
      <p slot="else">Sign in to see your price.</p>
    </keycloak-show>`,
  ],
  '/account': () => [
    'mode="login-required"',
    '<keycloak-show><h1>Account of <keycloak-claim name="name"></keycloak-claim></h1></keycloak-show>',
  ],
  '/payment': (query) => [
    `mode="login-required" max-age="${escape(query.get('within') ?? '1m')}"`,
    '<keycloak-show><h1>Payment details</h1></keycloak-show>',
  ],
};

export function shop({ url, realm, clientId }) {
  const build = sirv(join(root, 'dist'), { dev: true });
  const turbo = readFileSync(join(root, 'node_modules/@hotwired/turbo/dist/turbo.es2017-esm.js'));
  return (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://shop');
    if (pathname === '/turbo.js') return send(response, 200, 'text/javascript', turbo);
    if (!Object.hasOwn(PAGES, pathname)) return build(request, response);
    const [attributes, content] = PAGES[pathname](searchParams);
    const page = `<!doctype html>
<html lang="en">
  <head>
    <title>Shop</title>
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <meta name="turbo-refresh-method" content="morph" />
    <link rel="icon" href="data:," />
    <link rel="stylesheet" href="/keycloak-login.css" />
    <script type="module" src="/split/keycloak-login.js"></script>
    <script type="module" src="/turbo.js"></script>
  </head>
  <body>
    <header>
      <nav>
        <a href="/">Shop</a>
        ${[...PRODUCTS].map(([id, name]) => `<a href="/product?id=${id}">${name}</a>`).join(' ')}
        <a href="/account">Account</a>
        <a href="/payment">Payment</a>
      </nav>
      <keycloak-login url="${url}" realm="${realm}" client-id="${clientId}" redirect-uri="/" ${attributes}></keycloak-login>
    </header>
    <main>${content}</main>
  </body>
</html>`;
    send(response, 200, 'text/html', page);
  };
}
