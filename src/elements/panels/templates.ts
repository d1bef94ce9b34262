/** Comments around each copy. Unlike a map of nodes, they survive the snapshots that Turbo and htmx keep for Back. */
const [START, END] = ['keycloak-show', '/keycloak-show'];

const isComment = (node: Node | null, text: string): node is Comment =>
  node instanceof Comment && node.data === text;

/** The identity for which each copy was made, by its first comment. A copy restored from a snapshot has no entry. */
const madeFor = new WeakMap<Node, string>();

/** The nodes of a template's copy, with its comments. */
function copyOf(template: Element): ChildNode[] {
  const nodes: ChildNode[] = [];
  if (!isComment(template.nextSibling, START)) return nodes;
  for (let node: ChildNode | null = template.nextSibling; node; node = node.nextSibling) {
    nodes.push(node);
    if (isComment(node, END)) break;
  }
  return nodes;
}

function stamp(template: HTMLTemplateElement, identity: string): void {
  const nodes = [...document.importNode(template.content, true).childNodes].map((node) => {
    if (!template.slot) return node;
    // Only an element can be put in a named slot.
    if (node instanceof Text && node.data.trim())
      return Object.assign(document.createElement('span'), { slot: template.slot, textContent: node.data });
    return node instanceof Element ? Object.assign(node, { slot: template.slot }) : node;
  });
  const start = new Comment(START);
  madeFor.set(start, identity);
  template.after(start, ...nodes, new Comment(END));
  // htmx does not notice new nodes by itself.
  const { htmx } = globalThis as { htmx?: { process(element: Element): void } };
  for (const node of nodes) if (node instanceof Element) htmx?.process(node);
}

/** Keeps a copy of each `<template>` child in the page for as long as its slot shows to the same identity. */
export function stampTemplates(host: Element, shownSlot: string | undefined, identity: string): void {
  // A template in a copy is the app's own, such as one for the rows of a list.
  const copied = new Set<Node>();
  for (const template of host.querySelectorAll<HTMLTemplateElement>(':scope > template')) {
    if (copied.has(template)) continue;
    const copy = copyOf(template);
    for (const node of copy) copied.add(node);
    const isShown = template.slot === shownSlot;
    if (isShown && copy[0] && madeFor.get(copy[0]) === identity) continue;
    for (const node of copy) node.remove();
    if (isShown) stamp(template, identity);
  }
}
