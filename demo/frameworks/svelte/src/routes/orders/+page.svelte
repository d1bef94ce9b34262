<script lang="ts">
  const { data } = $props();
</script>

{#if data.message}
  <h1>Orders</h1>
  <p>{data.message}</p>
{/if}
