import { Component, CUSTOM_ELEMENTS_SCHEMA, inject } from '@angular/core';
import { RouterLink, RouterOutlet } from '@angular/router';
import { SESSION } from './session';

@Component({
  selector: 'app-root',
  imports: [RouterLink, RouterOutlet],
  schemas: [CUSTOM_ELEMENTS_SCHEMA],
  template: `
    <keycloak-login
      #login
      [url]="settings.url"
      [realm]="settings.realm"
      [clientId]="settings.clientId"
      (token)="name = login.user?.name"
      (signed-out)="name = undefined"
    />
    @if (name) {
      <p>Welcome, {{ name }}</p>
    }
    <nav><a routerLink="/orders">Orders</a></nav>
    <router-outlet />
  `,
})
export class App {
  readonly settings = keycloakSettings;
  name = inject(SESSION).user?.name;
}
