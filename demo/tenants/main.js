import '/dist/keycloak-login.js';

const login = document.querySelector('keycloak-login');
login.organization = new URLSearchParams(location.search).get('tenant') ?? '*';

login.addEventListener('token', async () => {
  const { tenant, orders, error } = await (await login.fetch('api/orders')).json();
  document.querySelector('#orders').textContent =
    error ?? `The API served the data of ${tenant}: ${orders.join(', ')}`;
});
