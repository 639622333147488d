// A plot as a table, and as a picture fit for a paper.

import { brief, byId, patch, plainText, save } from "./dom.mjs";
import { datesAlong } from "./figures_in_words.mjs";
import { PRINT_LOOK } from "./theme.mjs";

const MOST_ROWS_A_CURVE = 400;

export async function savePicture(plot, format) {
  const figure = { data: plot.traces(PRINT_LOOK), layout: { ...plot.layout(PRINT_LOOK), showlegend: true } };
  const address = await Plotly.toImage(figure, { format, width: 960, height: 620, scale: format === "png" ? 3 : 1 });
  save(address, `epidash-${plot.element.dataset.plot}.${format}`);
}

const cell = (value) => ["td", {}, Number.isFinite(value) ? brief(value, 5) : "–"];

function pointsOf(trace) {
  if (trace.z) {
    const at = (axis, index) => trace[axis]?.[index] ?? trace[`${axis}0`] + index * trace[`d${axis}`];
    return trace.z.flatMap((row, j) => Array.from(row, (z, i) => [at("x", i), at("y", j), z]));
  }
  const { color, size } = trace.marker ?? {};
  if (ArrayBuffer.isView(size) && !ArrayBuffer.isView(color)) return []; // the overlay repeats the map's points
  return Array.from(trace.x, (x, i) => [x, trace.y[i], ...(ArrayBuffer.isView(color) ? [color[i]] : [])]);
}

export function showTable(plot, words) {
  const { layout } = plot.figure;
  const traces = plot.traces(PRINT_LOOK).filter(({ meta }) => meta !== "guide");
  const dateAt = datesAlong(layout, "xaxis");
  const cells = ([x, ...rest]) => [dateAt && Number.isFinite(x) ? ["td", {}, dateAt(x)] : cell(x), ...rest.map(cell)];
  const rows = traces.flatMap((trace) => {
    const points = pointsOf(trace);
    const stride = Math.ceil(points.length / (trace.z ? 8 : 1) / MOST_ROWS_A_CURVE);
    const name = plainText(trace.name) + (stride > 1 ? ` (1/${stride})` : "");
    return points.filter((_, index) => index % stride === 0).map((point) => ["tr", {}, ["th", { scope: "row" }, name], ...cells(point)]);
  });
  const headings = [words.curve, plainText(layout.xaxis.title.text), plainText(layout.yaxis.title.text)];
  if (rows.some((row) => row.length > 5)) headings.push(words.value);
  const head = ["thead", {}, ["tr", {}, ...headings.map((text) => ["th", { scope: "col" }, text])]];
  const title = plot.element.closest(".panel").querySelector("h2").textContent;
  const dialog = byId("table");
  dialog.setAttribute("aria-label", title);
  dialog.replaceChildren();
  patch(dialog, [
    ["div", { class: "dialog-head" }, ["h2", {}, title], ["button", { "data-local": "close" }, words.close]],
    ["p", {}, plot.element.getAttribute("aria-label")],
    ["div", { class: "table", tabindex: 0, role: "group", "aria-label": title }, ["table", {}, head, ["tbody", {}, ...rows]]],
  ]);
  dialog.showModal();
}
