/** Comments around each copy. Unlike a map of nodes, they survive the snapshots that Turbo and htmx keep for Back. */
const [START, END] = ['keycloak-show', '/keycloak-show'];

const isComment = (node: Node | null, text: string): node is Comment =>
  node instanceof Comment && node.data === text;

/** The templates that this page has stamped, as opposed to those whose copy came with a snapshot. */
const stamped = new WeakSet<Element>();

function removeCopy(template: Element): void {
  stamped.delete(template);
  if (!isComment(template.nextSibling, START)) return;
  for (let node, isLast = false; !isLast && (node = template.nextSibling); node.remove())
    isLast = isComment(node, END);
}

function stamp(template: HTMLTemplateElement): void {
  const nodes = [...document.importNode(template.content, true).childNodes].map((node) => {
    if (!template.slot) return node;
    // Only an element can be put in a named slot.
    if (node instanceof Text && node.data.trim())
      return Object.assign(document.createElement('span'), { slot: template.slot, textContent: node.data });
    return node instanceof Element ? Object.assign(node, { slot: template.slot }) : node;
  });
  stamped.add(template);
  template.after(new Comment(START), ...nodes, new Comment(END));
  // htmx watches for no new nodes by itself.
  const { htmx } = globalThis as { htmx?: { process(element: Element): void } };
  for (const node of nodes) if (node instanceof Element) htmx?.process(node);
}

/** Keeps a copy of each `<template>` child in the page for as long as its slot shows. */
export function stampTemplates(host: Element, shownSlot?: string): void {
  for (const template of [...host.children].filter((child) => child instanceof HTMLTemplateElement)) {
    const isShown = template.slot === shownSlot;
    if (isShown && stamped.has(template)) continue;
    removeCopy(template);
    if (isShown) stamp(template);
  }
}
