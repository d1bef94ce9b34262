<script lang="ts">
  import { guard } from 'keycloak-login/svelte';

  const allowed = guard({ roles: ['admin'] });
</script>

{#if $allowed}<h1>Administration</h1>{/if}
