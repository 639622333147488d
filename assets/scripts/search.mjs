// Narrows a long list of answers as the user types. Enter takes the first that is left. A live box has the server narrow its list.

/** @param {string} text */
function plain(text) {
  return text.normalize("NFD").replace(/[\p{M}\s_-]/gu, "").toLowerCase();
}

/**
 * @param {EventTarget | null} target
 * @returns {target is HTMLInputElement}
 */
function isSearchBox(target) {
  return target instanceof HTMLInputElement && target.matches("[data-search]");
}

/**
 * Hides the answers that do not match, and returns the others.
 * @param {HTMLInputElement} box
 * @returns {HTMLButtonElement[]}
 */
function narrow(box) {
  const list = /** @type {HTMLElement} */ (box.nextElementSibling);
  const wanted = plain(box.value);
  const answers = [...list.querySelectorAll("button")];
  for (const answer of answers) answer.hidden = !plain(answer.textContent ?? "").includes(wanted);
  const left = answers.filter((answer) => !answer.hidden);
  list.querySelector("[data-no-match]")?.toggleAttribute("hidden", left.length > 0);
  return left;
}

/** @param {{edit: (action: string, name: string, value: string) => void}} session */
export function listenForSearches(session) {
  document.addEventListener("input", ({ target }) => {
    if (isSearchBox(target)) narrow(target);
    else if (target instanceof HTMLInputElement && target.matches("[data-live]")) session.edit(target.dataset.do ?? "", target.dataset.name ?? "", target.value);
  });
  document.addEventListener("keydown", ({ target, key }) => {
    if (key !== "Enter" || !isSearchBox(target) || !target.value) return;
    const left = narrow(target);
    const exact = left.find((answer) => plain(answer.textContent ?? "") === plain(target.value));
    (exact ?? left[0])?.click();
  });
}
