// Gives names and settings files to a page's registry, and collects its warnings.
import { readConfig } from '../../dist/lib/session/config/index.js';
import { configTools } from '../../dist/lib/session/first-stage/load-config.js';
import { Registry } from '../../dist/lib/session/first-stage/registry.js';
import { standInPorts } from '../../dist/lib/testing/ports.js';

export function openRegistry() {
  const warnings = [];
  const ports = { ...standInPorts(), warn: (line) => warnings.push(line) };
  return { registry: new Registry(ports, {}, {}), warnings };
}

export async function readSettingsFile(content) {
  const { registry, warnings } = openRegistry();
  return { result: await readConfig(new Response(Buffer.from(content)), configTools(registry)), warnings };
}
