<template><h1>Home</h1></template>
