<script setup lang="ts">
import { useAuth } from 'keycloak-login/vue';
import { onMounted, ref } from 'vue';

const auth = useAuth();
const answer = ref('');
onMounted(async () => (answer.value = await (await auth.fetch('/api/hello')).text()));
</script>

<template>
  <h1>Your orders</h1>
  <p>{{ answer }}</p>
</template>
