// Only bundlers load this file, through the entries that end in `-bundled`. Under Jest, `import.meta` is a syntax error.
import { bundler } from './routes.js';

// Vite replaces this expression only if it is written out.
bundler.base = (import.meta as { env?: { BASE_URL?: string } }).env?.BASE_URL;
