export default {
  resolve: { alias: { 'keycloak-js': 'keycloak-login/keycloak-js' } },
  build: { rollupOptions: { input: ['react.html', 'vue.html'] } },
};
