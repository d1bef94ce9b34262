import { httpResource } from '@angular/common/http';
import { Component } from '@angular/core';
import type { Routes } from '@angular/router';
import { authGuard } from 'keycloak-login/angular';

@Component({ selector: 'app-home', template: '<h1>Home</h1>' })
class Home {}

@Component({ selector: 'app-orders', template: '<h1>Your orders</h1><p>{{ answer.value() }}</p>' })
class Orders {
  readonly answer = httpResource.text(() => '/api/hello');
}

export const routes: Routes = [
  { path: '', component: Home },
  { path: 'orders', component: Orders, canActivate: [authGuard()] },
  { path: 'admin', component: Orders, canActivate: [authGuard({ roles: ['admin'] })] },
];
