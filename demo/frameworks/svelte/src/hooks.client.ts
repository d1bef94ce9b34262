// Loads before the router reads the address, so the router never sees the callback's parameters.
import 'keycloak-login/svelte';
