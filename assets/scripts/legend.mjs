// The legend as real buttons: it works by keyboard, wraps tightly, and plotly need not lay it out.

import { plainText } from "./dom.mjs";

const DASHES = { dash: "6 4", dot: "2 3", dashdot: "7 3 2 3", longdash: "11 4", longdashdot: "11 3 2 3" };
const SHAPES = {
  circle: "M8 6a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  square: "M8 2h8v8h-8z",
  diamond: "M12 1l5 5l-5 5l-5-5z",
  "triangle-up": "M12 1l5 9h-10z",
  "triangle-down": "M12 11l5-9h-10z",
  star: "M12 0l1.600 4h4.400l-3.400 3l1.200 4.500l-3.800-2.600l-3.800 2.600l1.200-4.500l-3.400-3h4.400z",
  x: "M8 2l8 8m0-8l-8 8",
};

export const legendKey = (trace) => trace.legendgroup ?? trace.name;

function swatch({ type, mode = "", line, marker = {}, fillcolor, colorscale }) {
  const picture = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  picture.setAttribute("viewBox", "0 0 24 12");
  const add = (attributes) => {
    const path = picture.appendChild(document.createElementNS(picture.namespaceURI, "path"));
    for (const [name, value] of Object.entries(attributes)) if (value) path.setAttribute(name, value);
  };
  if (fillcolor || type === "bar" || type === "heatmap") add({ d: "M2 1h20v10h-20z", fill: fillcolor ?? marker.color ?? colorscale.at(-1)[1] });
  else if (mode.includes("lines")) add({ d: "M0 6h24", stroke: line.color, "stroke-width": 2.2, "stroke-dasharray": DASHES[line.dash] });
  if (mode.includes("markers")) {
    const symbol = [marker.symbol ?? "circle"].flat().at(-1);
    const colour = marker.color ?? line.color;
    const isOpen = symbol.endsWith("-open");
    add({ d: SHAPES[symbol.replace("-open", "")], fill: isOpen ? "none" : colour, stroke: marker.line?.color ?? colour, "stroke-width": symbol === "x" ? 2.6 : 1.5 });
  }
  return picture;
}

function label(name) {
  const span = document.createElement("span");
  name.split(/<(su[bp])>(.*?)<\/su[bp]>/).forEach((part, index, parts) => {
    if (index % 3 === 0) span.append(plainText(part));
    if (index % 3 === 2) span.appendChild(document.createElement(parts[index - 1])).textContent = plainText(part);
  });
  return span;
}

export function drawLegend(element, traces, toggle) {
  const shown = traces.filter(({ showlegend, type }) => showlegend ?? type !== "heatmap");
  const look = JSON.stringify(shown.map(({ name, line, marker }) => [name, line, marker?.color, marker?.symbol]));
  if (look !== element.look) {
    element.look = look;
    element.replaceChildren(
      ...shown.map((trace) => {
        const button = Object.assign(document.createElement("button"), { type: "button", onclick: () => toggle(legendKey(trace)) });
        button.append(swatch(trace), label(trace.name));
        return button;
      }),
    );
  }
  shown.forEach((trace, index) => element.children[index].setAttribute("aria-pressed", trace.visible !== "legendonly"));
}
