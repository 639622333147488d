// Numbers on a plot as people write them: its ticks and its tooltips.

/** @typedef {{ type?: string, range?: number[], title?: { text?: string }, tickformat?: string, ticktext?: string[] }} Axis */
/** @typedef {{ name?: string, yaxis?: string, x?: ArrayLike<number>, y?: ArrayLike<number>, hoverinfo?: string, hovertemplate?: string }} Trace */
/** @typedef {{ meta?: Record<string, [string, string, number?]> } & Record<string, Axis>} Layout */

const DAY = 86_400_000;
export const SEPARATORS = ".\u202f"; // a comma would be a decimal point to half of the readers

/** One format for all the ticks of a linear axis. @param {Axis} axis */
export function tickStyle({ type, range, ticktext }) {
  if (type === "log" || !range || ticktext) return {};
  const largest = Math.max(...range.map(Math.abs));
  if (largest < 1e-3 || largest >= 1e9) return { tickformat: ".8~e", labelalias: { "0e+0": "0" } };
  return { tickformat: largest >= 1e6 ? ".8~s" : ",.12~f" };
}

/** Four digits, or all of a large whole number. @param {number} value */
function written(value) {
  const size = Math.abs(value);
  if (size >= 1000 && size < 1e12) return String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, SEPARATORS[1]);
  const rounded = Number(value.toPrecision(4));
  return (size && (size < 1e-4 || size >= 1e12) ? rounded.toExponential().replace("e+", "e") : String(rounded)).replace(/^-/, "−");
}

/**
 * @param {Layout} layout
 * @param {string} key
 * @returns {(value: number) => string}
 */
function reading(layout, key) {
  const name = layout.meta?.[key]?.[0] ?? layout[key].title?.text;
  const shown = datesAlong(layout, key) ?? written;
  return (value) => {
    if (!Number.isFinite(value)) return "";
    return `${name}: ${shown(value)}`;
  };
}

/**
 * @param {Layout} layout
 * @param {string} key
 * @returns {((value: number) => string) | null} none unless the axis shows dates
 */
export function datesAlong(layout, key) {
  const [, dayZero, unitDays = 1] = layout.meta?.[key] ?? [];
  if (!dayZero) return null;
  return (value) => new Date(Date.parse(dayZero) + Math.floor(value * unitDays + 1e-4) * DAY).toISOString().slice(0, 10);
}

/**
 * @param {Trace[]} traces
 * @param {Layout} layout
 */
export function withTooltips(traces, layout) {
  return traces.map((trace) => {
    const { name, x, y, yaxis = "y" } = trace;
    if (trace.hoverinfo === "skip" || trace.hovertemplate || !x || !y) return trace;
    const [across, up] = [reading(layout, "xaxis"), reading(layout, `yaxis${yaxis.slice(1)}`)];
    const hovertext = Array.from(x, (value, index) => `<b>${name}</b><br>${across(value)}<br>${up(y[index])}`);
    return { ...trace, hovertext, hoverinfo: "text" };
  });
}
