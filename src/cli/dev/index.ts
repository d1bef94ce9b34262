import { escapeHtml, printable } from '../report.js';
import { describeRole } from '../roles.js';
import type { DevOptions } from './arguments.js';
import { adminApi, DEFAULT_ADMIN, importDevRealm } from './keycloak-admin.js';
import { startKeycloak } from './keycloak-server.js';
import { listen } from './loopback.js';
import { notFoundPage } from './pages.js';
import { startEmbeddedProvider } from './provider.js';
import type { DevUser } from './realm.js';
import { staticSite } from './site.js';

const describe = ({ name, roles }: DevUser): string =>
  printable(`${name} / ${name}  (${roles.map(describeRole).join(', ') || 'no roles'})`);

/** Starts the provider and the site, which run until the process ends. */
export async function dev(options: DevOptions): Promise<void> {
  const { folder, port, sitePort, realm, clientId, users, audiences, keycloak } = options;
  const url = `http://localhost:${port}`;
  const markup = `<script type="module" src="/keycloak-login.js"></script>
<keycloak-login url="${url}" realm="${realm}" client-id="${escapeHtml(printable(clientId))}"></keycloak-login>`;

  // The site goes first, so that a busy port is known before the slow steps.
  await listen(staticSite(folder, notFoundPage(`<!doctype html>\n${markup}`)), sitePort, '--site-port');
  if (keycloak) {
    const server = await startKeycloak(port);
    await importDevRealm(adminApi(server.url), options, { organizations: true, stepUp: true });
  } else await startEmbeddedProvider(options, port);

  const rows = [
    ['Site', `http://localhost:${sitePort}  (${printable(folder)})`],
    keycloak
      ? ['Keycloak', `${url}  (${DEFAULT_ADMIN.username} / ${DEFAULT_ADMIN.password})`]
      : ['Provider', url],
    ['Issuer', `${url}/realms/${realm}`],
    ['Audience', printable(audiences.join(', ') || 'account')],
    ...users.map((user, index) => [index ? '' : 'Users', describe(user)]),
  ];
  console.log(`
For development only: anyone on this machine can sign in, and nothing is saved.

${rows.map(([name = '', value]) => `  ${name.padEnd(10)}${value}`).join('\n')}

Paste this into your page:

${markup}

Ctrl-C stops it.`);
}
