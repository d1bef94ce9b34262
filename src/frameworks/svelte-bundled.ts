import './vite-base.js';

export * from './svelte.js';
