<script setup lang="ts">
definePageMeta({ auth: { roles: ['admin'] } });
</script>

<template><h1>Administration</h1></template>
