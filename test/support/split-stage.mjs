import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { send, sendJson } from '../../demo/lib/http.mjs';
import { root } from '../../demo/lib/project.mjs';
import { SPLIT, tag } from './app.mjs';
import { stage } from './stage.mjs';

const fileOf = (part) =>
  `/dist/split/${readdirSync(join(root, 'dist/split')).find((name) => name.startsWith(`${part}-`) && name.endsWith('.js'))}`;

export const [ENGINE, PANELS] = ['engine', 'panels'].map(fileOf);
export const GATED =
  '<keycloak-show><b>Hello <keycloak-claim name="given_name"></keycloak-claim></b><i slot="else">Visitor</i></keycloak-show><p>After</p>';

/** A page on the split build, with gated content. */
export async function splitStage(t, attributes, options) {
  const scene = await stage(t, { attributes, ...options });
  const { app, settings } = scene;
  app.body = SPLIT + tag(settings) + GATED;
  const hold = (path, answer) => {
    let release;
    const released = new Promise((resolve) => (release = resolve));
    app.routes[path] = (response) => released.then(() => answer(response));
    return release;
  };
  const holdFile = (path) =>
    hold(path, async (response) => send(response, 200, 'text/javascript', await readFile(join(root, path))));
  return {
    ...scene,
    /** Keeps the engine's file back until the result is called. */
    holdEngine: () => holdFile(ENGINE),
    holdPanels: () => holdFile(PANELS),
    removeEngine: () => (app.routes[ENGINE] = (response) => response.writeHead(404).end()),
    /** Moves the settings to a file, which is kept back until the result is called. */
    holdConfig() {
      app.body = SPLIT + tag({ config: '/settings.json' }) + GATED;
      return hold('/settings.json', (response) => sendJson(response, 200, settings));
    },
  };
}
