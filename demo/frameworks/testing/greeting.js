import 'keycloak-login';
import { getSession } from 'keycloak-login/session';

export function greet(element) {
  element.after(document.createElement('keycloak-login'));
  getSession().subscribe(({ user }) => (element.textContent = user ? `Hello, ${user.name}` : 'Hello'));
}
