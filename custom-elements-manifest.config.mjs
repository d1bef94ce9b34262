import { mkdirSync, writeFileSync } from 'node:fs';

// The element's doc comment is the one source of the manifest and of the tag's types in each framework.

const doc = ({ description }) => `  /** ${description} */`;

function sharedTypes({ attributes, events }) {
  const names = attributes.flatMap((attribute) =>
    [...new Set([attribute.name, attribute.fieldName])].map(
      (name) => `${doc(attribute)}\n  '${name}'?: KeycloakLogin['${attribute.fieldName}'];`,
    ),
  );
  const listeners = events.map(
    (event) => `${doc(event)}\n  'on${event.name}'?: (event: ${event.type.text}) => void;`,
  );
  return `import type { KeycloakLogin, SessionEventMap } from '../lib/element/index.js';

export type { KeycloakLogin };

export interface TagAttributes {\n${names.join('\n')}\n}

export interface Listeners {\n${listeners.join('\n')}\n}

export type Emits = {\n${events.map((event) => `  '${event.name}': (event: ${event.type.text}) => void;`).join('\n')}\n};
`;
}

const FRAMEWORKS = {
  react: `import type { DetailedHTMLProps, HTMLAttributes } from 'react';
import type { TagAttributes, KeycloakLogin, Listeners } from './tag.js';

declare module 'react' {
  namespace JSX {
    interface IntrinsicElements {
      'keycloak-login': DetailedHTMLProps<HTMLAttributes<KeycloakLogin>, KeycloakLogin> & TagAttributes & Listeners;
    }
  }
}
`,
  svelte: `import type { HTMLAttributes } from 'svelte/elements';
import type { TagAttributes, KeycloakLogin, Listeners } from './tag.js';

declare module 'svelte/elements' {
  interface SvelteHTMLElements {
    'keycloak-login': HTMLAttributes<KeycloakLogin> & TagAttributes & Listeners;
  }
}
`,
  vue: `import type { DefineSetupFnComponent, HTMLAttributes } from 'vue';
import type { TagAttributes, Emits } from './tag.js';

declare module 'vue' {
  interface GlobalComponents {
    'keycloak-login': DefineSetupFnComponent<HTMLAttributes & TagAttributes, Emits>;
  }
}
`,
};

const isPublic = ({ name, privacy = 'public', static: isStatic }) =>
  privacy === 'public' && !isStatic && !name.startsWith('#');

const frameworkTypes = {
  name: 'framework-types',
  packageLinkPhase({ customElementsManifest: manifest }) {
    const element = manifest.modules.flatMap((module) => module.declarations).find(({ tagName }) => tagName);
    element.members = element.members.filter(isPublic);
    // Consumers load the compiled files.
    const compiled = JSON.stringify(manifest.modules).replace(/"\/?src\/(.+?)\.[jt]s"/g, '"dist/lib/$1.js"');
    manifest.modules = JSON.parse(compiled);

    mkdirSync('dist/types', { recursive: true });
    for (const [name, text] of Object.entries({ tag: sharedTypes(element), ...FRAMEWORKS })) {
      writeFileSync(`dist/types/${name}.d.ts`, text);
    }
  },
};

export default {
  globs: ['src/index.ts', 'src/element/keycloak-login.ts'],
  outdir: 'dist',
  litelement: true,
  packagejson: false,
  plugins: [frameworkTypes],
};
