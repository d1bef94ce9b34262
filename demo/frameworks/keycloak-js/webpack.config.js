export default {
  mode: 'production',
  entry: { webpack: './src/plain.js', widget: './src/widget.js' },
  resolve: { alias: { 'keycloak-js$': 'keycloak-login/keycloak-js' } },
};
