// Puts the page's own words into the rider's language. hbci sends the catalogue, and translates the rest itself.

let words = {};
const originals = new Map(); // each fixed text's English, by its node

export function say(text, values = {}) {
  return (Object.hasOwn(words, text) ? words[text] : text).replace(/\{(\w+)\}/g, (whole, name) => values[name] ?? whole);
}

const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
while (walker.nextNode()) if (walker.currentNode.data.trim()) originals.set(walker.currentNode, walker.currentNode.data);

export function useCatalogue(catalogue) {
  words = catalogue.words;
  document.documentElement.lang = catalogue.locale;
  for (const [node, text] of originals) node.data = text.replace(/\S.*\S/s, (inner) => say(inner.replace(/\s+/g, " ")));
}
