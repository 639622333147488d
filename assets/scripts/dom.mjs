// Brings the page in line with the server's [tag, attributes, ...children] trees.
// Text only ever becomes text nodes, so nothing that a user typed can turn into markup.

export function patch(parent, trees, isHeld = () => false) {
  const old = [...parent.childNodes];
  const nodes = trees.map((tree) => {
    const name = typeof tree === "string" ? "#text" : tree[0].toUpperCase();
    const identity = name === "#text" ? undefined : identityOf(tree[1]);
    const index = old.findIndex((node) => node?.nodeName === name && node.identity === identity);
    const node = index < 0 ? create(tree, identity) : old[index];
    old[index] = null;
    return node;
  });
  for (const node of old) node?.remove();
  nodes.forEach((node, index) => {
    if (parent.childNodes[index] !== node) parent.insertBefore(node, parent.childNodes[index] ?? null);
    if (typeof trees[index] !== "string") update(node, trees[index], isHeld);
    else if (node.data !== trees[index]) node.data = trees[index];
  });
}

// A node is reused only for the same control, so that focus and half-typed text stay with it.
function identityOf(attributes) {
  return attributes.key ?? `${attributes.type}/${attributes["data-do"]}/${attributes["data-name"]}`;
}

function create(tree, identity) {
  if (typeof tree === "string") return document.createTextNode(tree);
  return Object.assign(document.createElement(tree[0]), { identity, given: {} });
}

function update(node, [, attributes, ...children], isHeld) {
  const isControl = node.matches("input, select, textarea");
  for (const name in node.given) {
    if (!(name in attributes) && name !== "open") node.removeAttribute(name);
  }
  for (const [name, value] of Object.entries(attributes)) {
    const isLive = isControl && (name === "value" || name === "checked");
    if (name !== "key" && !isLive && node.given[name] !== value) node.setAttribute(name, value === true ? "" : value);
  }
  node.given = attributes;
  if (!attributes["data-keep"]) patch(node, children, isHeld);
  if (!isControl || isHeld(node)) return;
  if (node.type === "checkbox") node.checked = Boolean(attributes.checked);
  else if ("value" in attributes && node.value !== String(attributes.value)) node.value = attributes.value;
}

export const byId = (id) => document.getElementById(id);

export function save(address, name) {
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
}

const TYPES = { f4: Float32Array, f8: Float64Array, u1: Uint8Array };

export function unpack(values) {
  if (!values?.bdata) return values;
  const text = atob(values.bdata);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const flat = new TYPES[values.dtype](bytes.buffer);
  return values.shape ? rowsOf(flat, Number(values.shape.split(",")[1])) : flat;
}

export function rowsOf(flat, columns) {
  return Array.from({ length: flat.length / columns }, (_, row) => flat.subarray(row * columns, (row + 1) * columns));
}

export const brief = (value, digits = 4) => String(Number(value.toPrecision(digits)));

// The text of a plotly label, without its tags and escapes.
export function plainText(label = "") {
  return label.replace(/<[^>]*>/g, "").replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&#123;", "{").replaceAll("&amp;", "&");
}
