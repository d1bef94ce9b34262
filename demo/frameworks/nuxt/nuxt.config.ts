export default defineNuxtConfig({
  compatibilityDate: '2025-07-15',
  modules: ['keycloak-login/nuxt'],
  keycloakLogin: { url: 'https://id.example.com', realm: 'myapp', clientId: 'myapp-frontend' },
});
