// What stays in this browser: the theme, the language and solved lesson steps.
// Storage can be forbidden, as in an embedded page; then it lasts until the page closes.

const fallback = new Map();

export function remembered(name) {
  try {
    return JSON.parse(localStorage.getItem(`epidash.${name}`)) ?? undefined;
  } catch {
    return fallback.get(name);
  }
}

export function remember(name, value) {
  try {
    localStorage.setItem(`epidash.${name}`, JSON.stringify(value ?? null));
  } catch {
    fallback.set(name, value);
  }
}
