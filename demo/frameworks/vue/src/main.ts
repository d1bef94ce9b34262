import { keycloakLogin } from 'keycloak-login/vue';
import { createApp } from 'vue';
import App from './App.vue';
import router from './router';

const settings = globalThis.keycloakSettings;

createApp(App).use(keycloakLogin(settings, { router })).use(router).mount('#app');
