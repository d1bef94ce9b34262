const element = document.querySelector('keycloak-login');
element.addEventListener('token', () => window.answer(true));
element.addEventListener(
  'status-change',
  ({ detail }) => detail.status === 'signed-out' && window.answer(false),
);
window.app = {
  login: () => element.login(),
  token: () => element.getToken(),
  call: () => element.fetch('/api'),
};
