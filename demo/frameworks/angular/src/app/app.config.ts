import { provideHttpClient, withInterceptors } from '@angular/common/http';
import { provideBrowserGlobalErrorListeners, type ApplicationConfig } from '@angular/core';
import { provideRouter } from '@angular/router';
import { authInterceptor, provideKeycloakLogin } from 'keycloak-login/angular';
import { routes } from './app.routes';

const settings = globalThis.keycloakSettings;

export const appConfig: ApplicationConfig = {
  providers: [
    provideBrowserGlobalErrorListeners(),
    provideRouter(routes),
    provideKeycloakLogin(settings),
    provideHttpClient(withInterceptors([authInterceptor])),
  ],
};
