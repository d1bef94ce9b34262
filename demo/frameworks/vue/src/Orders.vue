<script setup lang="ts">
import { onMounted, ref } from 'vue';
import { session } from './session';

const answer = ref('');
onMounted(async () => (answer.value = (await (await session.fetch('/api/hello')).json()).message));
</script>

<template>
  <h1>Orders</h1>
  <p>{{ answer }}</p>
</template>
