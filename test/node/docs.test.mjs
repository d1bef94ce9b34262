import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CHECK_IDS } from '../../dist/lib/cli/check.js';
import { read, snippets } from '../support/docs.mjs';

const squeeze = (text) => text.replace(/\s+/g, ' ').trim();

test("the API reference says what the element's doc comments do", () => {
  const { modules } = JSON.parse(read('dist/custom-elements.json'));
  const element = modules.flatMap(({ declarations }) => declarations).find(({ tagName }) => tagName);
  const reference = squeeze(read('docs/api.md'));
  for (const kind of ['attributes', 'members', 'events', 'slots', 'cssParts', 'cssProperties', 'cssStates']) {
    assert.ok(element[kind].length, kind);
    for (const { name, attribute, description } of element[kind]) {
      assert.ok(reference.includes(`| \`${attribute ?? name}`) && reference.includes(description), name);
    }
  }
});

test('every error code and every check of doctor is documented', () => {
  const declared = /MESSAGES: \{(.*?)\}/s.exec(read('dist/lib/protocol/errors.d.ts'))[1].match(/\w+(?=:)/g);
  assert.deepEqual(read('docs/troubleshooting.md').match(/(?<=^\| `)\w+/gm), declared);
  for (const id of CHECK_IDS) assert.ok(read('docs/keycloak.md').includes(`\`${id}\``), id);
});

test('every framework snippet is part of the app that it links to', () => {
  const linked = [...read('docs/frameworks.md').matchAll(/\]\(\.\.\/(demo\/\S+)\)\n\n```\w+\n(.*?)```/gs)];
  assert.equal(linked.length, snippets('docs/frameworks.md', '\\w+').length);
  assert.ok(linked.length);
  for (const [, path, code] of linked) assert.ok(squeeze(read(path)).includes(squeeze(code)), path);
});
