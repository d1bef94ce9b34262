export default {
  testEnvironment: 'jsdom',
  transformIgnorePatterns: ['/node_modules/(?!keycloak-login/|@?lit)'],
};
