<script lang="ts">
  import { page } from '$app/state';
</script>

{#if page.status === 200}<p>Loading…</p>{:else}<h1>{page.error?.message}</h1>{/if}
