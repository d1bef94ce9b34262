<script lang="ts">
  import { goto } from '$app/navigation';

  const { children } = $props();
  const settings = keycloakSettings;
  let name = $state<string>();
</script>

<keycloak-login
  url={settings.url}
  realm={settings.realm}
  client-id={settings.clientId}
  redirect-uri={settings.redirectUri}
  ontoken={(event) => (name = event.detail.user.name)}
  onsigned-out={() => (name = undefined)}
  onauth-return={(event) => {
    event.preventDefault();
    goto(event.detail.url, { replaceState: true });
  }}
></keycloak-login>
{#if name}<p>Welcome, {name}</p>{/if}
<nav><a href="/orders">Orders</a></nav>
{@render children()}
