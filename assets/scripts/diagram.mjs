// The diagram of compartments and flows. The server draws it; this moves it through time.

/** @import { Session } from "./replies.mjs" */
/** @typedef {[string, Record<string, string | number>, ...any[]]} Shape */
/**
 * @typedef {object} Drawing
 * @property {Shape} picture
 * @property {object} t
 * @property {object} amounts
 * @property {object} levels
 * @property {object | null} rates
 * @property {number} frame
 * @property {number} factor
 * @property {boolean} in_shares
 * @property {boolean} shows_cursor
 * @property {number} unit_days
 * @property {{ picture: string, time: string, date: string | null }} words
 */

import { brief, save, unpack } from "./dom.mjs";

const SVG = "http://www.w3.org/2000/svg";
const SMALLEST_SCALE = 0.6; // below this it scrolls
const DAY = 86_400_000;

/** @param {Shape | string} shape @returns {Node} */
function build(shape) {
  if (typeof shape === "string") return document.createTextNode(shape);
  const [tag, attributes, ...children] = shape;
  const node = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children.map(build));
  return node;
}

/** @param {number} value */
function written(value) {
  const size = Math.abs(value);
  if (size >= 100 && size < 1e9) return Math.round(value).toLocaleString("en").replaceAll(",", "\u202f");
  return size && (size < 1e-3 || size >= 1e9) ? value.toExponential(1).replace("+", "") : brief(value, 3);
}

/** @returns {any} */
const timePlot = () => document.querySelector('[data-plot="time-series"]');

export class Diagram {
  #session;
  /** @type {Drawing | null} */
  #drawing = null;
  #drawn = "";
  /** @type {{ t: Float64Array, amounts: Float64Array[], levels: Float32Array[], rates: Float64Array[] | null }} */
  #frames = { t: new Float64Array(), amounts: [], levels: [], rates: null };
  #mostRate = 0;
  /** @type {number | null} */
  #pointedAt = null;
  #isHeld = false;
  #canvas = Object.assign(document.createElement("div"), { className: "canvas", tabIndex: 0, role: "img" });
  #slider = Object.assign(document.createElement("input"), { type: "range", min: "0" });
  #clock = document.createElement("output");

  /** @param {Session} session */
  constructor(session) {
    this.#session = session;
    // The page's own handlers would take it for a parameter's slider.
    for (const type of ["pointerdown", "input", "change"]) this.#slider.addEventListener(type, (event) => event.stopPropagation());
    this.#slider.addEventListener("input", () => {
      this.#isHeld = true;
      this.showMoment();
    });
    this.#slider.addEventListener("change", () => {
      this.#isHeld = false;
      this.#session.edit("option", "moment", String(this.#frames.t[this.#slider.valueAsNumber]));
    });
    document.addEventListener("pointermove", (event) => this.#follow(event));
    document.addEventListener("drawn", () => this.showMoment());
    document.addEventListener("click", ({ target }) => {
      if (target instanceof Element && target.closest("[data-diagram-save]")) this.#save();
    });
  }

  /** @param {Drawing | null | undefined} drawing */
  show(drawing) {
    const holder = document.querySelector(".diagram");
    this.#drawing = (holder && drawing) ?? null;
    if (!holder || !drawing) return;
    if (!holder.contains(this.#canvas)) {
      const player = Object.assign(document.createElement("div"), { className: "moment" });
      player.append(this.#slider, this.#clock);
      holder.replaceChildren(this.#canvas, player);
    }
    const picture = JSON.stringify(drawing.picture);
    if (picture !== this.#drawn) this.#canvas.replaceChildren(build(drawing.picture));
    this.#drawn = picture;
    this.#canvas.style.setProperty("--least-width", `${SMALLEST_SCALE * Number(drawing.picture[1].width)}px`);
    this.#canvas.ariaLabel = drawing.words.picture;
    this.#slider.ariaLabel = drawing.words.time;
    this.#frames = { t: unpack(drawing.t), amounts: unpack(drawing.amounts), levels: unpack(drawing.levels), rates: unpack(drawing.rates) };
    this.#mostRate = Math.max(0, ...(this.#frames.rates ?? []).map((row) => Math.max(...row.map(Math.abs))));
    this.#slider.max = String(this.#frames.t.length - 1);
    if (!this.#isHeld && !this.#session.awaits("option")) this.#slider.value = String(drawing.frame);
    this.showMoment();
  }

  /** @param {PointerEvent} event */
  #follow({ target, clientX, pointerType }) {
    const plot = timePlot();
    const isOver = this.#drawing && pointerType === "mouse" && plot?._fullLayout && plot.contains(target);
    if (!isOver && this.#pointedAt === null) return;
    this.#pointedAt = null;
    if (isOver) {
      const { xaxis, _size: area } = plot._fullLayout;
      const time = xaxis.p2l(clientX - plot.getBoundingClientRect().left - area.l);
      const distances = this.#frames.t.map((each) => Math.abs(each - time));
      this.#pointedAt = distances.indexOf(Math.min(...distances));
    }
    this.showMoment();
  }

  showMoment() {
    if (!this.#drawing) return;
    const { factor, in_shares: inShares, words } = this.#drawing;
    const frame = this.#pointedAt ?? this.#slider.valueAsNumber;
    const { t, amounts, levels, rates } = this.#frames;
    /** @param {number} value */
    const amount = (value) => (inShares ? `${written(100 * value)}%` : written(factor * value));
    this.#canvas.querySelectorAll("[data-box]").forEach((box, index) => {
      box.querySelector(".amount")?.replaceChildren(amount(amounts[frame][index]));
      box.querySelector(".level")?.setAttribute("style", `clip-path: inset(${100 * (1 - levels[frame][index])}% 0 0 0)`);
    });
    this.#canvas.querySelectorAll("[data-arrow]").forEach((arrow, index) => {
      if (!rates) return;
      const rate = rates[frame][index];
      const title = arrow.querySelector("title");
      title?.replaceChildren(`${title.textContent?.split(" = ")[0]} = ${amount(rate)}`);
      const line = arrow.querySelector("path");
      line?.setAttribute(rate < 0 ? "marker-start" : "marker-end", "url(#arrow-head)");
      line?.removeAttribute(rate < 0 ? "marker-end" : "marker-start");
      line?.setAttribute("stroke-width", (1 + 5 * Math.sqrt(Math.abs(rate) / (this.#mostRate || 1))).toFixed(2));
    });
    const day = words.date && new Date(Date.parse(words.date) + Math.floor(t[frame] * this.#drawing.unit_days) * DAY).toISOString().slice(0, 10);
    this.#clock.textContent = day || `t = ${brief(t[frame])}`;
    this.#slider.ariaValueText = this.#clock.textContent;
    this.#showCursor(t[frame], this.#drawing.shows_cursor || this.#isHeld || this.#pointedAt !== null);
  }

  /** @param {number} time @param {boolean} isWanted */
  #showCursor(time, isWanted) {
    const plot = timePlot();
    if (!plot?._fullLayout) return;
    const { xaxis, _size: area } = plot._fullLayout;
    const offset = xaxis.l2p(time);
    plot.classList.toggle("has-cursor", isWanted && offset >= 0 && offset <= area.w + 1);
    plot.style.cssText = `--cursor-x: ${area.l + offset}px; --cursor-top: ${area.t}px; --cursor-height: ${area.h}px`;
  }

  #save() {
    const picture = this.#canvas.firstChild;
    if (picture) save(`data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(picture))}`, "epidash-diagram.svg");
  }
}
