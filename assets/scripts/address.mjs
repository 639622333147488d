// Keeps the address bar and the browser's history in step with the page.
//
// An entry holds the page's whole state, so a reload brings back what no link can. A change of
// place adds an entry, and so does an open dialog, so that Back closes it and stays on the site.

/** @import { Place, Reply, Session } from "./replies.mjs" */

// Safari refuses more than 100 changes in 30 seconds.
const BURST = 15;
const PAUSE = 400;

const here = () => location.search + location.hash;
const openDialogs = () => [...document.querySelectorAll("dialog")].filter((dialog) => dialog.open);

/** @param {Place} place */
const sheetAt = ({ model, guide }) => JSON.stringify([model, guide]);

export class Address {
  /** Names this tab's work. It is in every entry, and so outlasts a reload. @type {string} */
  workId = history.state?.workId ?? crypto.getRandomValues(new Uint32Array(2)).join("-");
  #session;
  #paidOffAt = 0; // when the writes so far will have had a pause each
  /** @type {{ link: string, entry: object, timer: number } | null} */
  #waiting = null;
  /** @type {Reply | null} */
  #latest = null;
  #isArriving = true;
  #isLeavingADialog = false;

  /** @param {Session} session */
  constructor(session) {
    this.#session = session;
    addEventListener("popstate", () => this.#arrive());
    const observer = new MutationObserver(() => this.#followDialogs());
    for (const dialog of document.querySelectorAll("dialog")) observer.observe(dialog, { attributeFilter: ["open"] });
  }

  get isSettled() {
    return !this.#waiting && !this.#isLeavingADialog;
  }

  /** @param {"reload" | "revisit"} action */
  open(action) {
    this.#forget();
    this.#isArriving = true;
    if (history.state?.state) this.#session.edit(action, here(), history.state.state);
    else this.#session.edit("link", "", here());
  }

  // Between the tabs of one model, Back and Forward change only the tab, and the work stays as it is.
  #arrive() {
    const latest = this.#latest;
    const entry = history.state;
    this.#forget();
    if (latest && this.#isLeavingADialog) {
      this.#isLeavingADialog = false;
      this.record(latest);
      this.#followDialogs();
      return;
    }
    const hasTheSameSheet = latest && entry?.workId === this.workId && sheetAt(entry.place) === sheetAt(latest.place);
    if (hasTheSameSheet && !["revisit", "link", "model", "preset", "step"].some((action) => this.#session.awaits(action))) {
      this.#isArriving = true;
      this.#session.edit("option", "view", entry.place.view);
    } else {
      this.open("revisit");
    }
    for (const dialog of openDialogs()) dialog.close();
  }

  #followDialogs() {
    if (!this.#latest || this.#latest.frame.modes.includes("embed") || this.#isLeavingADialog) return;
    const isOpen = openDialogs().length > 0;
    if (isOpen === Boolean(history.state?.isDialog)) return;
    this.#flush();
    if (isOpen) {
      this.#write("pushState", { ...history.state, isDialog: true }, here());
    } else {
      this.#isLeavingADialog = true;
      history.back();
    }
  }

  /** @param {Reply} reply */
  record(reply) {
    const { state, place, link, frame } = reply;
    if (!link) return;
    this.#latest = reply;
    // A reply to an earlier request must not be written into the entry that Back has just reached.
    const isOnItsWay = ["revisit", "reload", "link"].some((action) => this.#session.awaits(action));
    if (isOnItsWay || this.#isLeavingADialog || (this.#isArriving && this.#session.isEditing("option", "view"))) return;
    const entry = { state, place, workId: this.workId };
    const hasMoved = JSON.stringify(place) !== JSON.stringify(history.state?.place);
    if (history.state?.isDialog && !this.#isArriving) {
      // What was chosen in a dialog takes over the dialog's entry.
      if (hasMoved) this.#write("replaceState", entry, link);
      else this.#replace({ ...entry, isDialog: true }, link);
    } else if (hasMoved && !this.#isArriving && !frame.modes.includes("embed")) {
      // An embedded page shares its history with the page around it, so it adds no entries.
      this.#flush();
      this.#write("pushState", entry, link);
    } else {
      this.#replace(entry, link);
    }
    this.#isArriving = false;
  }

  /**
   * @param {object} entry
   * @param {string} link
   */
  #replace(entry, link) {
    this.#forget();
    if (link === here() && JSON.stringify(entry) === JSON.stringify(history.state)) return;
    const wait = this.#paidOffAt - BURST * PAUSE - performance.now();
    if (wait > 0) this.#waiting = { link, entry, timer: setTimeout(() => this.#replace(entry, link), wait) };
    else this.#write("replaceState", entry, link);
  }

  #flush() {
    if (this.#waiting) this.#write("replaceState", this.#waiting.entry, this.#waiting.link);
  }

  /**
   * @param {"pushState" | "replaceState"} method
   * @param {object} entry
   * @param {string} link
   */
  #write(method, entry, link) {
    this.#forget();
    this.#paidOffAt = Math.max(this.#paidOffAt, performance.now()) + PAUSE;
    history[method](entry, "", link);
  }

  #forget() {
    clearTimeout(this.#waiting?.timer);
    this.#waiting = null;
  }
}
