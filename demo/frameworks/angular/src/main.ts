import { Component, inject, provideZoneChangeDetection, type OnInit } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import { provideRouter } from '@angular/router';
import { App } from './app';
import { SESSION, signedIn } from './session';

@Component({ template: '<h1>Home</h1>' })
class Home {}

@Component({ template: '<h1>Orders</h1><p>{{ answer }}</p>' })
class Orders implements OnInit {
  readonly #session = inject(SESSION);
  answer = '';

  async ngOnInit() {
    this.answer = (await (await this.#session.fetch('/api/hello')).json()).message;
  }
}

const routes = [
  { path: 'home', component: Home },
  { path: 'orders', component: Orders, canActivate: [signedIn] },
  { path: '**', redirectTo: 'home' },
];

bootstrapApplication(App, { providers: [provideZoneChangeDetection(), provideRouter(routes)] }).then((app) =>
  // Service workers and hydration wait for this, so a pending renewal must not hold it up.
  app.isStable.subscribe((stable) => document.body.classList.toggle('stable', stable)),
);
