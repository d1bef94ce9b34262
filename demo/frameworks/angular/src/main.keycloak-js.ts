// An app on keycloak-angular. angular.json puts keycloak-login in place of keycloak-js.
import { httpResource, provideHttpClient, withInterceptors } from '@angular/common/http';
import { Component } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import {
  INCLUDE_BEARER_TOKEN_INTERCEPTOR_CONFIG,
  includeBearerTokenInterceptor,
  provideKeycloak,
} from 'keycloak-angular';

@Component({ selector: 'app-root', template: '{{ greeting.value() }}' })
class App {
  readonly greeting = httpResource.text(() => '/api/hello');
}

bootstrapApplication(App, {
  providers: [
    provideKeycloak({ config: globalThis.keycloakSettings, initOptions: { onLoad: 'login-required' } }),
    { provide: INCLUDE_BEARER_TOKEN_INTERCEPTOR_CONFIG, useValue: [{ urlPattern: /^\/api/ }] },
    provideHttpClient(withInterceptors([includeBearerTokenInterceptor])),
  ],
});
