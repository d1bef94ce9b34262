import VueKeycloak from '@dsb-norge/vue-keycloak-js';
import { createApp } from 'vue';
import { greet } from './greet.js';

const app = createApp({
  mounted() {
    greet(this.$keycloak.token);
  },
  render: () => null,
});
app.use(VueKeycloak, {
  config: globalThis.keycloakSettings,
  init: { onLoad: 'login-required' },
  onReady: () => app.mount('#app'),
});
