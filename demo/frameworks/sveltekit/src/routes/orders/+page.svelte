<script lang="ts">
  const { data } = $props();
</script>

<h1>Your orders</h1>
<p>{data.greeting}</p>
