// The browser's two stores. Either may be full, or forbidden as in an embedded page.

/** @typedef {"localStorage" | "sessionStorage"} Store */

/**
 * @param {Store} area
 * @param {string} name
 */
export function stored(area, name) {
  try {
    return JSON.parse(window[area].getItem(`epidash.${name}`) ?? "null");
  } catch {
    return null;
  }
}

/**
 * Null erases the entry.
 * @param {Store} area
 * @param {string} name
 * @param {unknown} value
 * @returns {boolean} whether it was written
 */
export function store(area, name, value) {
  try {
    if (value === null) window[area].removeItem(`epidash.${name}`);
    else window[area].setItem(`epidash.${name}`, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

/**
 * A phone may discard a hidden page without any further event.
 * @param {() => void} save
 */
export function whenLeaving(save) {
  addEventListener("pagehide", save);
  document.addEventListener("visibilitychange", () => document.hidden && save());
}
