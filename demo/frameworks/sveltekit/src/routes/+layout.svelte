<script lang="ts">
  import { auth } from 'keycloak-login/sveltekit';

  const { children } = $props();
</script>

<header>
  <a href="/orders">Orders</a>
  <a href="/admin">Admin</a>
  <keycloak-login variant="menu"></keycloak-login>
</header>
{#if $auth.user}<p>Welcome, {$auth.user.name}</p>{/if}
{@render children()}
