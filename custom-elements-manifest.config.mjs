import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { KeycloakLogin } from './dist/lib/elements/index.js';

// The elements' doc comments are the one source of the manifest and of the tags' types in each framework.

const doc = ({ description }) => `  /** ${description} */`;
const block = (lines) => `{\n${lines.join('\n')}\n}`;

function typesOf({ name: element, attributes, events = [] }) {
  const names = attributes.flatMap((attribute) =>
    [...new Set([attribute.name, attribute.fieldName])].map(
      (name) => `${doc(attribute)}\n  '${name}'?: ${element}['${attribute.fieldName}'];`,
    ),
  );
  const listeners = events.map(
    (event) => `${doc(event)}\n  'on${event.name}'?: (event: ${event.type.text}) => void;`,
  );
  const emits = events.map((event) => `  '${event.name}': (event: ${event.type.text}) => void;`);
  return `export interface ${element}Attributes ${block(names)}

export interface ${element}Listeners ${block(listeners)}

export type ${element}Emits = ${block(emits)};
`;
}

function sharedTypes(elements) {
  const names = elements.map(({ name }) => name).join(', ');
  return `import type { ${names}, SessionEventMap } from '../lib/elements/index.js';

export type { ${names} };

${elements.map(typesOf).join('\n')}`;
}

/** For each framework: what it imports, the interface that lists its tags, and one tag's type. */
const FRAMEWORKS = {
  react: {
    entries: ['react', 'next'],
    imports: `import type { DetailedHTMLProps, HTMLAttributes } from 'react';`,
    wrap: (tags) => `declare module 'react' { namespace JSX { interface IntrinsicElements ${tags} } }`,
    type: (name) =>
      `DetailedHTMLProps<HTMLAttributes<${name}>, ${name}> & ${name}Attributes & ${name}Listeners`,
  },
  svelte: {
    entries: ['svelte', 'sveltekit'],
    imports: `import type { HTMLAttributes } from 'svelte/elements';`,
    wrap: (tags) => `declare module 'svelte/elements' { interface SvelteHTMLElements ${tags} }`,
    type: (name) => `HTMLAttributes<${name}> & ${name}Attributes & ${name}Listeners`,
  },
  vue: {
    entries: ['vue'],
    imports: `import type { DefineSetupFnComponent, HTMLAttributes } from 'vue';`,
    wrap: (tags) => `declare module 'vue' { interface GlobalComponents ${tags} }`,
    type: (name) => `DefineSetupFnComponent<HTMLAttributes & ${name}Attributes, ${name}Emits>`,
  },
};

const frameworkTypes = ({ imports, wrap, type }, elements) => `${imports}
import type * as Tags from './tag.js';

${wrap(block(elements.map(({ tagName, name }) => `  '${tagName}': ${type(`Tags.${name}`)};`)))}
`;

const isPublic = ({ name, privacy = 'public', static: isStatic }) =>
  privacy === 'public' && !isStatic && !name.startsWith('#');

/** The analyzer reads only the source, and these properties come from the table of settings. */
function addAttributes(element, properties) {
  element.attributes = Object.entries(properties).map(([fieldName, { attribute }]) => {
    const member = element.members.find(({ name }) => name === fieldName);
    if (!member) throw new Error(`Declare the property ${fieldName} in ${element.name}, with a doc comment.`);
    member.attribute = attribute;
    return { name: attribute, fieldName, type: member.type, description: member.description };
  });
}

const writeTypes = {
  name: 'framework-types',
  packageLinkPhase({ customElementsManifest: manifest }) {
    const elements = manifest.modules
      .flatMap((module) => module.declarations)
      .filter(({ tagName }) => tagName);
    for (const element of elements) element.members = element.members.filter(isPublic);
    addAttributes(
      elements.find(({ name }) => name === KeycloakLogin.name),
      KeycloakLogin.properties,
    );
    // Tools take the first element for the package's main one.
    manifest.modules.sort(
      (a, b) => b.path.endsWith('keycloak-login.ts') - a.path.endsWith('keycloak-login.ts'),
    );
    // Consumers load the compiled files.
    const compiled = JSON.stringify(manifest.modules).replace(/"\/?src\/(.+?)\.[jt]s"/g, '"dist/lib/$1.js"');
    manifest.modules = JSON.parse(compiled);

    mkdirSync('dist/types', { recursive: true });
    writeFileSync('dist/types/tag.d.ts', sharedTypes(elements));
    for (const [name, framework] of Object.entries(FRAMEWORKS)) {
      writeFileSync(`dist/types/${name}.d.ts`, frameworkTypes(framework, elements));
      // Whoever imports a framework's entry has the tags' types too.
      for (const entry of framework.entries)
        appendFileSync(
          `dist/lib/frameworks/${entry}.d.ts`,
          `\nimport type {} from '../../types/${name}.js';\n`,
        );
    }
  },
};

export default {
  globs: ['src/index.ts', 'src/elements/*/keycloak-*.ts'],
  outdir: 'dist',
  litelement: true,
  packagejson: false,
  plugins: [writeTypes],
};
