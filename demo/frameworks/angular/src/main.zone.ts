// The same app with zone.js, for the tests.
import { provideZoneChangeDetection } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import { App } from './app/app';
import { appConfig } from './app/app.config';

bootstrapApplication(App, { providers: [provideZoneChangeDetection(), appConfig.providers] }).then((app) =>
  // Service workers and hydration wait for this, so no timer or listener of the session's may hold it up.
  app.isStable.subscribe((stable) => document.body.classList.toggle('stable', stable)),
);
