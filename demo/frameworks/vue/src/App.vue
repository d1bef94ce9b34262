<script setup lang="ts">
import { ref } from 'vue';
import { settings } from './session';

const name = ref<string>();
</script>

<template>
  <keycloak-login
    :url="settings.url"
    :realm="settings.realm"
    :client-id="settings.clientId"
    @token="name = $event.detail.user.name"
    @signed-out="name = undefined"
  />
  <p v-if="name">Welcome, {{ name }}</p>
  <nav><RouterLink to="/orders">Orders</RouterLink></nav>
  <RouterView />
</template>
