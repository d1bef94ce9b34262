<script setup lang="ts">
import { useAuth } from 'keycloak-login/vue';

definePageMeta({ auth: true });
const greeting = await (await useAuth().fetch('/api/hello')).text();
</script>

<template>
  <main>
    <h1>Your orders</h1>
    <p>{{ greeting }}</p>
  </main>
</template>
