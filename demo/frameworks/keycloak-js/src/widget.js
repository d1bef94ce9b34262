import 'keycloak-login';
