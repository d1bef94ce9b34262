<script lang="ts">
  import { goto } from '$app/navigation';
  import { auth, setupAuth } from 'keycloak-login/svelte';

  const { children } = $props();
  const settings = globalThis.keycloakSettings;
  setupAuth(settings, { goto });
</script>

<header>
  <a href="/orders">Orders</a>
  <a href="/admin">Admin</a>
  <keycloak-login variant="menu"></keycloak-login>
</header>
{#if $auth.user}<p>Welcome, {$auth.user.name}</p>{/if}
{@render children()}
