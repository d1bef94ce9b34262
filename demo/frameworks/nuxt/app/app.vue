<script setup lang="ts">
import { useAuth } from 'keycloak-login/vue';

const auth = useAuth();
</script>

<template>
  <header>
    <NuxtLink to="/orders">Orders</NuxtLink>
    <NuxtLink to="/admin">Admin</NuxtLink>
    <keycloak-login variant="menu" />
  </header>
  <p v-if="auth.user">Welcome, {{ auth.user.name }}</p>
  <NuxtPage />
</template>
