<script setup lang="ts">
import { useAuth } from 'keycloak-login/vue';

const auth = useAuth();
</script>

<template>
  <header>
    <RouterLink to="/orders">Orders</RouterLink>
    <RouterLink to="/admin">Admin</RouterLink>
    <keycloak-login variant="menu" />
  </header>
  <p v-if="auth.user">Welcome, {{ auth.user.name }}</p>
  <RouterView />
</template>
