import assert from 'node:assert/strict';
import { cp, mkdir, mkdtemp, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { after, before, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { root, run } from '../../demo/lib/project.mjs';
import { tag } from '../support/app.mjs';
import { read } from '../support/docs.mjs';
import { stage } from '../support/stage.mjs';

const scratch = await mkdtemp(join(tmpdir(), 'keycloak-login-'));
const clone = join(scratch, 'clone');
const { version } = JSON.parse(await readFile(join(root, 'package.json')));
const tarball = join(scratch, `keycloak-login-${version}.tgz`);
const inside = (cwd, command, ...args) => run(command, args, { cwd, quiet: true });

// A repository of the work tree as it is, so that uncommitted changes are tested too.
before(async () => {
  await inside(scratch, 'git', 'init', clone);
  // Listed through the new repository, because a source archive has none of its own.
  const git = [`--git-dir=${join(clone, '.git')}`, `--work-tree=${root}`];
  const files = await inside(root, 'git', ...git, 'ls-files', '--others', '--exclude-standard');
  for (const file of files.trim().split('\n')) await cp(join(root, file), join(clone, file));
  await inside(clone, 'git', 'add', '.');
  await inside(
    clone,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    'commit',
    '-m',
    'test',
  );
  await symlink(join(root, 'node_modules'), join(clone, 'node_modules'), 'junction');
  await inside(clone, 'npm', 'pack', '--pack-destination', scratch);
});
after(() => rm(scratch, { recursive: true, force: true }));

test('the tarball is clean under publint and attw', async () => {
  assert.match(await inside(root, 'npx', 'publint', 'run', tarball, '--strict'), /All good/);
  // The framework types have no JavaScript, and need their framework to resolve. The stylesheet has no types.
  const typesOnly = [
    'types/react',
    'types/svelte',
    'types/vue',
    'dist/keycloak-login.css',
    'dist/silent-check-sso.html',
  ];
  await inside(root, 'npx', 'attw', tarball, '--profile', 'esm-only', '--exclude-entrypoints', ...typesOnly);

  // The profile leaves out `moduleResolution: "node"`, which finds types through `typesVersions`.
  const { exports, typesVersions } = JSON.parse(read('package.json'));
  for (const entry of Object.keys(exports).filter((name) => !/^\.$|\.(css|html|json)$/.test(name)))
    assert.ok(existsSync(join(root, typesVersions['*'][entry.slice(2)][0])), entry);
});

test('it installs beside frameworks that are too old for its entries, and an entry says so itself', async () => {
  const project = join(scratch, 'old');
  await mkdir(project);
  await writeFile(join(project, 'package.json'), '{}');
  await inside(project, 'npm', 'install', '--prefer-offline', 'react@17', '@angular/core@18', tarball);
  await assert.rejects(
    inside(project, 'node', '-e', "import('keycloak-login/react')"),
    /needs React 18 or later, and found 17/,
  );
});

test('every link and picture of the manual leads to a file in the tarball', async () => {
  const files = (await inside(scratch, 'tar', 'tzf', tarball))
    .split('\n')
    .map((file) => file.replace('package/', ''));
  for (const page of files.filter((file) => file.endsWith('.md'))) {
    for (const [, path] of read(page)
      .replace(/^ *```.*?^ *```/gms, '')
      .matchAll(/(?:\]\(|src=")(?!http|#)([^)#"]+)/g))
      assert.ok(files.includes(join(dirname(page), path)), `${page}: ${path}`);
  }
});

for (const source of ['tarball', 'git']) {
  test(`it installs from a ${source} into another project, loads in Node and signs in`, async (t) => {
    const project = join(scratch, source);
    await mkdir(project);
    await writeFile(join(project, 'package.json'), '{}');
    const output = await inside(
      project,
      'npm',
      'install',
      '--prefer-offline',
      source === 'git' ? `git+${pathToFileURL(clone)}` : tarball,
    );
    if (source === 'tarball') assert.doesNotMatch(output, /warn/i);
    assert.ok(
      ['vue', 'react', 'svelte', '@angular', 'rxjs', 'oidc-provider'].every(
        (name) => !existsSync(join(project, 'node_modules', name)),
      ),
    );
    assert.equal((await inside(project, 'npx', 'keycloak-login', '--version')).trim(), version);

    const entries = [
      '',
      '/element',
      '/session',
      '/pkce',
      '/testing',
      '/keycloak-js',
      '/nuxt',
      '/dist/keycloak-login.js',
    ];
    await writeFile(
      join(project, 'all.mjs'),
      entries.map((entry) => `import 'keycloak-login${entry}';`).join('\n'),
    );
    assert.equal(await inside(project, 'node', 'all.mjs'), '');

    const { app, settings, signIn, page } = await stage(t);
    const path = join(project, 'node_modules', 'keycloak-login', 'dist', 'keycloak-login.js');
    await page.route('**/installed.js', (route) => route.fulfill({ path }));
    app.body = `<script type="module" src="/installed.js"></script>${tag(settings)}`;
    assert.equal((await signIn()).reason, 'login');
  });
}
