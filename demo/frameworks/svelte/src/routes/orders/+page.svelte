<script lang="ts">
  import { auth, guard } from 'keycloak-login/svelte';

  const allowed = guard();
</script>

{#if $allowed}
  <h1>Your orders</h1>
  {#await auth.fetch('/api/hello').then((response) => response.text()) then answer}<p>{answer}</p>{/await}
{/if}
