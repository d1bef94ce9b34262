import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { root } from '../../demo/lib/project.mjs';
import { CHECK_IDS } from '../../dist/lib/cli/check.js';
import { labelsFor } from '../../dist/lib/ui/locales/labels.js';
import { MESSAGES } from '../../dist/lib/oidc/errors.js';
import { read, snippets } from '../support/docs.mjs';

const squeeze = (text) => text.replace(/\s+/g, ' ').trim();

test("the API reference says what the elements' doc comments do", () => {
  const { modules } = JSON.parse(read('dist/custom-elements.json'));
  const elements = modules.flatMap(({ declarations }) => declarations).filter(({ tagName }) => tagName);
  const reference = squeeze(read('docs/api.md'));
  assert.equal(elements.length, 3);
  for (const kind of ['attributes', 'members', 'events', 'slots', 'cssParts', 'cssProperties', 'cssStates']) {
    const entries = elements.flatMap((element) => element[kind] ?? []);
    assert.ok(entries.length, kind);
    for (const { name, attribute, description } of entries) {
      assert.ok(reference.includes(`| \`${attribute ?? name}`) && reference.includes(description), name);
    }
  }
  for (const label of Object.keys(labelsFor())) assert.ok(reference.includes(`\`${label}\``), label);
});

test('every error code and every check of doctor is documented', () => {
  const declared = Object.keys(MESSAGES);
  assert.deepEqual(read('docs/troubleshooting.md').match(/(?<=^\| `)\w+/gm), declared);
  for (const id of CHECK_IDS) assert.ok(read('docs/keycloak.md').includes(`\`${id}\``), id);
});

test('every snippet from a demo is the whole of the file that its comment names', () => {
  const named = (page) => [...read(page).matchAll(/<!-- (demo\/\S+) -->\n\n```\w+\n(.*?)^```/gms)];
  assert.equal(named('docs/frameworks.md').length, snippets('docs/frameworks.md', '\\w+').length);
  const withoutSettings = (code) => code.replace(/\{ url: '.*\}/, 'globalThis.keycloakSettings');
  for (const page of [
    'docs/frameworks.md',
    'docs/recipes.md',
    'docs/protecting-the-api.md',
    'docs/backend.md',
    'docs/testing.md',
  ]) {
    assert.ok(named(page).length, page);
    for (const [, path, code] of named(page))
      assert.equal(withoutSettings(code), withoutSettings(read(path)));
  }
});

test('every link in the manual leads to a file, and to a heading in it', () => {
  const anchor = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  for (const page of [
    ...readdirSync(root),
    ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`),
  ]) {
    if (!page.endsWith('.md')) continue;
    for (const [link, path, hash] of read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      assert.ok(existsSync(join(root, target)), `${page}: ${link}`);
      if (hash)
        assert.ok(
          read(target)
            .match(/(?<=^#+ ).*/gm)
            .map(anchor)
            .includes(hash),
          `${page}: ${link}`,
        );
    }
  }
});
