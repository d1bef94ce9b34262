import { Component, CUSTOM_ELEMENTS_SCHEMA } from '@angular/core';
import { RouterLink, RouterOutlet } from '@angular/router';
import { injectAuth } from 'keycloak-login/angular';

@Component({
  selector: 'app-root',
  imports: [RouterLink, RouterOutlet],
  schemas: [CUSTOM_ELEMENTS_SCHEMA],
  template: `
    <header>
      <a routerLink="/orders">Orders</a>
      <a routerLink="/admin">Admin</a>
      <keycloak-login variant="menu" />
    </header>
    @if (auth.user(); as user) {
      <p>Welcome, {{ user.name }}</p>
    }
    <router-outlet />
  `,
})
export class App {
  readonly auth = injectAuth();
}
