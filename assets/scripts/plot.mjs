// One plot: draws the server's figure, and keeps what the user did to it (zoom, hidden curves).

import { CrowdMap } from "./crowd.mjs";
import { brief, unpack } from "./dom.mjs";
import { drawLegend, legendKey } from "./legend.mjs";
import { move, structureOf } from "./motion.mjs";
import { axesOf, screenLook, styledLayout, styledTrace } from "./theme.mjs";

const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false, showAxisRangeEntryBoxes: false };
const LOST_BEYOND = 8;

export class Plot {
  figure = null;
  crowd = null;
  #zoom = {};
  #hidden = new Set();
  #drawn = {};
  #revision = 0;
  #size = null;
  #frozen = null;
  #ghosts = [];
  #isVisible = true;
  #isBehind = false;
  #queue = Promise.resolve();

  constructor(element, session) {
    this.element = element;
    this.session = session;
    this.observers = [
      new IntersectionObserver((entries) => {
        this.#isVisible = entries.at(-1).isIntersecting;
        if (this.#isVisible && this.#isBehind) this.redraw();
      }),
      new ResizeObserver(() => {
        const before = this.#size;
        this.#measure();
        if (before && (before.width !== this.#size.width || before.height !== this.#size.height)) this.redraw();
      }),
    ];
    for (const observer of this.observers) observer.observe(element);
  }

  close() {
    for (const observer of this.observers) observer.disconnect();
    this.crowd?.stop();
    this.figure = null;
    this.inTurn(() => Plotly.purge(this.element));
  }

  inTurn(work) {
    this.#queue = this.#queue.then(work, work);
    return this.#queue;
  }

  // `subject` names the model and the view. Zoom and hidden curves belong to one subject.
  show(figure, subject) {
    const meaning = JSON.stringify([subject, axesOf(figure.layout).map((name) => [figure.layout[name].type, figure.layout[name].title])]);
    if (meaning !== this.meaning) this.#zoom = {};
    if (subject !== this.subject) this.#hidden.clear();
    Object.assign(this, { figure, subject, meaning });
    if (this.#frozen) this.#rescueLostCurves();
    if (figure.crowd) (this.crowd ??= new CrowdMap(this)).accept(figure.crowd);
    const text = JSON.stringify({ ...figure, crowd: figure.crowd && { ...figure.crowd, frames: null } });
    if (text === this.#drawn.text && !this.#isBehind && !this.#frozen === !this.#drawn.frozen) return this.#queue;
    this.#drawn.text = text;
    // A drag redraws only what is in sight. The rest catches up when it ends.
    this.#isBehind = !this.#isVisible && this.session.dragging;
    return this.#isBehind ? this.#queue : this.inTurn(() => this.#draw());
  }

  redraw() {
    this.#isBehind = false;
    return this.inTurn(() => this.#draw(true));
  }

  recolour() {
    return this.inTurn(() => this.#draw(false, true));
  }

  unzoom() {
    this.#zoom = {};
    return this.redraw();
  }

  // While a slider is held the axes stand still, and a faint copy shows where the drag began.
  freeze(timeMoves) {
    const layout = this.element._fullLayout;
    if (!layout || !this.figure) return;
    const held = axesOf(this.figure.layout).filter((name) => layout[name] && !(timeMoves && name === "xaxis"));
    this.#frozen = Object.fromEntries(held.map((name) => [name, { range: [...layout[name].range], dtick: this.element.layout[name].dtick, tickformat: this.element.layout[name].tickformat }]));
    if (timeMoves || this.crowd) return;
    this.#ghosts = [...this.element.querySelectorAll(".cartesianlayer .scatterlayer")].map((layer) => {
      const ghost = document.createElementNS(layer.namespaceURI, "g");
      ghost.setAttribute("class", "ghost");
      for (const line of layer.querySelectorAll(".js-line")) ghost.appendChild(line.cloneNode()).removeAttribute("class");
      return layer.parentNode.insertBefore(ghost, layer);
    });
  }

  // When a faded outbreak takes off, its curve outgrows the held axis many times over and nothing
  // is left to see. Only then does that axis move, and it leaves room so as not to move again.
  #rescueLostCurves() {
    for (const [name, held] of Object.entries(this.#frozen)) {
      const { type, range: [low, high] = [] } = this.figure.layout[name] ?? {};
      if (name === "xaxis" || type === "log" || held.range[1] <= 0 || !(high > LOST_BEYOND * held.range[1])) continue;
      const room = high < 1 ? Math.min(4, 1 / high) : 4;
      this.#frozen[name] = { range: [low * room, high * room] };
      for (const ghost of this.#ghosts.splice(0)) ghost.remove();
    }
  }

  thaw() {
    for (const ghost of this.#ghosts.splice(0)) ghost.remove();
    this.#frozen = null;
  }

  traces(look) {
    const own = this.figure.data.map((trace) => {
      const styled = { ...styledTrace(trace, look), x: unpack(trace.x), y: unpack(trace.y) };
      return trace.z ? { ...styled, z: unpack(trace.z) } : styled;
    });
    const all = [...(this.crowd?.traces(look) ?? []), ...own];
    for (const trace of all) if (this.#hidden.has(legendKey(trace))) trace.visible = "legendonly";
    return all;
  }

  layout(look) {
    const layout = styledLayout(this.figure.layout, look);
    for (const name of axesOf(layout)) {
      Object.assign(layout[name], structuredClone(this.#frozen?.[name]));
      if (this.#zoom[name]) Object.assign(layout[name], { range: [...this.#zoom[name]], dtick: undefined });
    }
    return layout;
  }

  #toggle(key) {
    if (!this.#hidden.delete(key)) this.#hidden.add(key);
    this.redraw();
  }

  #measure() {
    this.#size = { width: this.element.clientWidth, height: this.element.clientHeight };
  }

  async #draw(fully = false, isPlaying = false) {
    if (!this.figure) return;
    const look = screenLook();
    const traces = this.traces(look);
    drawLegend(this.element.previousElementSibling, traces, (key) => this.#toggle(key));
    if (!this.#frozen && !isPlaying) this.#measure(); // it forces a layout, which a drag cannot afford
    if (!this.#size.width) return;
    const layout = { ...this.layout(look), ...this.#size };
    const shape = JSON.stringify(layout) + structureOf(traces);
    const onlyDataMoved = !fully && (this.#frozen || isPlaying) && shape === this.#drawn.shape;
    Object.assign(this.#drawn, { shape, frozen: this.#frozen });
    if (!(onlyDataMoved && move(this.element, traces))) {
      const isNew = !this.element._fullLayout;
      // A new revision makes plotly redraw what has been moved behind its back.
      await Plotly.react(this.element, traces, { ...layout, datarevision: ++this.#revision }, { ...CONFIG, edits: { shapePosition: Boolean(this.figure.bands) } });
      if (isNew) this.#listen();
      this.element.closest(".panel")?.classList.toggle("zoomed", Object.keys(this.#zoom).length > 0);
    }
    this.element.dispatchEvent(new CustomEvent("drawn", { bubbles: true }));
  }

  #listen() {
    const { element, session } = this;
    element.on("plotly_relayout", (change) => this.#userMoved(change));
    element.on("plotly_doubleclick", () => this.unzoom());
    element.on("plotly_restyle", ([change]) => {
      if (!("visible" in change)) return;
      const hidden = element.data.filter(({ visible }) => visible === "legendonly");
      this.#hidden = new Set(hidden.map(legendKey));
    });
    // plotly's own click event needs a hover first, which a quick tap does not give.
    element.addEventListener("click", ({ clientX, clientY }) => {
      const corner = element.getBoundingClientRect();
      const { xaxis, yaxis } = element._fullLayout;
      const place = [[xaxis, clientX - corner.x - xaxis._offset], [yaxis, clientY - corner.y - yaxis._offset]];
      const isInside = place.every(([axis, pixels]) => pixels >= 0 && pixels <= axis._length);
      if (this.figure.click && isInside) session.edit(this.figure.click, "", place.map(([axis, pixels]) => axis.p2c(pixels)));
    });
    element.on("plotly_selected", (chosen) => {
      if (!chosen || !this.figure.select) return;
      const { lassoPoints, range } = chosen;
      if (!lassoPoints && !range) return;
      const corners = lassoPoints
        ? lassoPoints.x.map((x, index) => [x, lassoPoints.y[index]])
        : [[0, 0], [1, 0], [1, 1], [0, 1]].map(([i, j]) => [range.x[i], range.y[j]]);
      session.edit(this.figure.select, "", corners);
    });
  }

  #userMoved(change) {
    for (const [key, value] of Object.entries(change)) {
      const axis = /^([xy]axis\d*)\.range/.exec(key)?.[1];
      if (axis) this.#zoom[axis] = [...this.element._fullLayout[axis].range];
      const band = /^shapes\[(\d+)\]\.x0$/.exec(key)?.[1];
      if (band) {
        const ends = [value, change[`shapes[${band}].x1`]].map((end) => Number(brief(end)));
        this.#drawn.text = null; // the band snaps back if the server refuses the move
        this.session.edit("band", this.figure.layout.shapes[band].name, ends);
      }
    }
    if (Object.keys(change).some((key) => key.includes(".range"))) this.redraw();
  }
}
