// Undo and Redo. Whatever changes the document is one step. The steps outlast a reload of their tab.

/** @import { Reply, Session } from "./replies.mjs" */

import { store, stored, whenLeaving } from "./storage.mjs";

const MOST_STEPS = 100;
const SAME_GESTURE = 700; // milliseconds between arrow keys on one slider

/** @param {KeyboardEvent} event @returns {number} −1 to undo, 1 to redo, or 0 */
function shortcut({ key, code, ctrlKey, metaKey, altKey, shiftKey, target }) {
  const isTyping = target instanceof Element && (target.matches("textarea, [type=search]") || Reflect.get(target, "isBeingTyped"));
  if (!(ctrlKey || metaKey) || altKey || isTyping) return 0;
  const letter = /^[a-z]$/i.test(key) ? key.toUpperCase() : code.replace("Key", ""); // any alphabet's layout
  if (letter === "Z") return shiftKey ? 1 : -1;
  return letter === "Y" && ctrlKey ? 1 : 0;
}

export class Undo {
  #session;
  /** @type {{ work: string, state: object }[]} */
  #steps = [];
  #at = -1;
  #isRestoring = false;
  #queued = 0;
  #gestureHasStep = false;
  /** @type {{ slider: Element | null, time: number }} */
  #last = { slider: null, time: 0 };

  /**
   * @param {Session} session
   * @param {string} workId
   */
  constructor(session, workId) {
    this.#session = session;
    const saved = stored("sessionStorage", `undo.${workId}`);
    if (Array.isArray(saved?.steps) && saved.steps[saved.at]) {
      this.#steps = saved.steps;
      this.#at = saved.at;
    }
    whenLeaving(() => this.#save(`undo.${workId}`));
    document.addEventListener("keydown", (event) => {
      const way = shortcut(event);
      if (!way) return;
      event.preventDefault();
      this.go(way);
    });
    document.addEventListener("keydown", ({ target, key }) => {
      const isNudge = target instanceof HTMLInputElement && target.type === "range" && key.startsWith("Arrow");
      const continues = target === this.#last.slider && performance.now() - this.#last.time < SAME_GESTURE;
      if (!continues || !isNudge) this.#gestureHasStep = false;
      this.#last = { slider: isNudge ? target : null, time: performance.now() };
    });
    document.addEventListener("pointerdown", () => {
      this.#last.slider = null;
    });
  }

  /**
   * If the store cannot hold every step, it gets those nearest to the present one.
   * @param {string} name
   */
  #save(name) {
    for (let reach = MOST_STEPS; reach >= 1; reach = Math.floor(reach / 2)) {
      const first = Math.max(0, this.#at - reach);
      const steps = this.#steps.slice(first, this.#at + reach + 1);
      if (store("sessionStorage", name, { steps, at: this.#at - first })) return;
    }
    store("sessionStorage", name, null);
  }

  /** @param {number} way */
  go(way) {
    if (this.#session.dragging) return;
    if (this.#session.awaits()) {
      this.#queued += way; // the change to undo is still on its way
      return;
    }
    const to = Math.max(0, Math.min(this.#steps.length - 1, this.#at + way));
    if (to === this.#at) return;
    this.#at = to;
    this.#isRestoring = true;
    this.#session.edit("restore", "", this.#steps[to].state);
  }

  /** @param {Reply} reply */
  record({ state, work, link }) {
    if (!state || this.#session.awaits("restore")) return;
    if (link) this.#keep({ work, state });
    this.#isRestoring = false;
    const queued = this.#queued;
    this.#queued = 0;
    if (queued) this.go(queued);
  }

  /** @param {{ work: string, state: object }} step */
  #keep(step) {
    if (!this.#isRestoring && step.work !== this.#steps[this.#at]?.work) {
      const continues = this.#last.slider !== null && this.#gestureHasStep;
      this.#steps = this.#steps.slice(0, this.#at + (continues ? 0 : 1)).slice(-MOST_STEPS);
      this.#at = this.#steps.length;
      this.#gestureHasStep = true;
    }
    this.#steps[this.#at] = step;
  }

  showButtons() {
    document.querySelector('[data-local="undo"]')?.toggleAttribute("disabled", this.#at < 1);
    document.querySelector('[data-local="redo"]')?.toggleAttribute("disabled", this.#at >= this.#steps.length - 1);
  }
}
