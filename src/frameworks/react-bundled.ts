import './vite-base.js';

export * from './react.js';
