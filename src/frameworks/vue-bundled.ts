import './vite-base.js';

export * from './vue.js';
