/** Comments around each copy. Unlike a map of nodes, they survive the snapshots that Turbo and htmx keep for Back. */
const [START, END] = ['keycloak-show', '/keycloak-show'];

const isComment = (node: Node | null, text: string): node is Comment =>
  node instanceof Comment && node.data === text;

/** The ID of the user for whom each template was stamped. A copy restored from a snapshot has no entry. */
const stampedFor = new WeakMap<Element, string>();

function removeCopy(template: Element): void {
  stampedFor.delete(template);
  if (!isComment(template.nextSibling, START)) return;
  // A copy can hold a template, and so another copy.
  let depth = 0;
  do {
    const node: ChildNode = template.nextSibling;
    depth += Number(isComment(node, START)) - Number(isComment(node, END));
    node.remove();
  } while (depth && template.nextSibling);
}

function stamp(template: HTMLTemplateElement): void {
  const nodes = [...document.importNode(template.content, true).childNodes].map((node) => {
    if (!template.slot) return node;
    // Only an element can be put in a named slot.
    if (node instanceof Text && node.data.trim())
      return Object.assign(document.createElement('span'), { slot: template.slot, textContent: node.data });
    return node instanceof Element ? Object.assign(node, { slot: template.slot }) : node;
  });
  template.after(new Comment(START), ...nodes, new Comment(END));
  // htmx does not notice new nodes by itself.
  const { htmx } = globalThis as { htmx?: { process(element: Element): void } };
  for (const node of nodes) if (node instanceof Element) htmx?.process(node);
}

function updateCopy(template: HTMLTemplateElement, isShown: boolean, userId: string): void {
  if (isShown && stampedFor.get(template) === userId) return;
  removeCopy(template);
  if (!isShown) return;
  stampedFor.set(template, userId);
  stamp(template);
}

/** Keeps a copy of each `<template>` child in the page for as long as its slot shows to the same user. */
export function stampTemplates(host: Element, shownSlot?: string, userId = ''): void {
  let child = host.firstElementChild;
  while (child) {
    if (child instanceof HTMLTemplateElement) updateCopy(child, child.slot === shownSlot, userId);
    // Read afterwards, so that a template in a new copy is stamped too.
    child = child.nextElementSibling;
  }
}
