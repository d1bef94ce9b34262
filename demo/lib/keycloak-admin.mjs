export const adminLogin = {
  username: process.env.KEYCLOAK_ADMIN ?? 'admin',
  password: process.env.KEYCLOAK_ADMIN_PASSWORD ?? 'admin',
};

/** A function that calls Keycloak's admin API below /admin/realms. */
export function adminApi(url) {
  let token;
  let goodUntil = 0;

  async function authorize() {
    if (Date.now() < goodUntil) return token;
    const response = await fetch(`${url}/realms/master/protocol/openid-connect/token`, {
      method: 'POST',
      body: new URLSearchParams({ grant_type: 'password', client_id: 'admin-cli', ...adminLogin }),
    }).catch(() => {
      throw new Error(`No Keycloak answers at ${url}. Check KEYCLOAK_URL.`);
    });
    if (!response.ok) {
      throw new Error(`${url} refused the admin login. Set KEYCLOAK_ADMIN and KEYCLOAK_ADMIN_PASSWORD.`);
    }
    const answer = await response.json();
    goodUntil = Date.now() + answer.expires_in * 500;
    return (token = answer.access_token);
  }

  return async (method, path, body) => {
    const isForm = body instanceof URLSearchParams;
    const response = await fetch(`${url}/admin/realms${path}`, {
      method,
      headers: {
        Authorization: `Bearer ${await authorize()}`,
        ...(!isForm && { 'Content-Type': 'application/json' }),
      },
      body: isForm ? body : body && JSON.stringify(body),
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path}: ${response.status} ${text}`);
    return text ? JSON.parse(text) : undefined;
  };
}

/** Creates organizations from `{ alias: name }`, with this user as a member. `api` calls one realm. Resolves to their IDs by alias. */
export async function addOrganizations(api, names, userId) {
  for (const [alias, name] of Object.entries(names))
    await api('POST', '/organizations', { alias, name, domains: [{ name: `${alias}.example` }] });
  const created = (await api('GET', '/organizations?max=200')).filter(({ alias }) => alias in names);
  if (userId) for (const { id } of created) await api('POST', `/organizations/${id}/members`, userId);
  return Object.fromEntries(created.map(({ alias, id }) => [alias, id]));
}

/** A user, for a realm file, whom Keycloak lets in with no further questions. */
export const realmUser = (realm, { username, password, firstName, lastName, roles = [], ...rest }) => ({
  username,
  firstName,
  lastName,
  email: `${username}@example.com`,
  emailVerified: true,
  enabled: true,
  credentials: [{ type: 'password', value: password }],
  realmRoles: [`default-roles-${realm}`, ...roles],
  ...rest,
});
