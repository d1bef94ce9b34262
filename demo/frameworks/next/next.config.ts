import type { NextConfig } from 'next';
import { join } from 'node:path';

const nextConfig: NextConfig = {
  cacheComponents: true,
  partialPrefetching: true,
  reactCompiler: true,
  // The packages of all demo apps are installed one folder up.
  turbopack: { root: join(__dirname, '..') },
};

export default nextConfig;
