// Moves what plotly has drawn to new data, during a drag or while the map plays.
//
// Plotly.react and Plotly.animate work out every default again, which takes most of a frame.
// This writes only coordinates, sizes and colours. A browser test holds the result to plotly's own.

const NO_VALUE = "#444";
const ARROW_SIDE = Math.cos(Math.PI / 2.5);
const ARROW_BACK = Math.sin(Math.PI / 2.5);

// Equal for two lists of traces that differ only in what `move` can change.
export const structureOf = (traces) =>
  JSON.stringify(traces, (key, value) => (ArrayBuffer.isView(value) || key === "x" || key === "y" ? 0 : value));

// False if some trace is not one that can be moved. Plotly must then draw them all.
export function move(element, traces) {
  const groups = new Map([...element.querySelectorAll(".scatterlayer > .trace")].map((group) => [group.__data__[0].trace.index, group]));
  return traces.every((trace, index) => {
    const drawn = element._fullData[index];
    if (drawn.visible !== true) return true;
    const group = groups.get(index);
    if (!group) return false;
    if (drawn.mode.includes("text")) return String([trace.x, trace.y]) === String([drawn.x, drawn.y]);
    const [across, up] = [drawn.xaxis, drawn.yaxis].map((id) => element._fullLayout[`${id[0]}axis${id.slice(1)}`]);
    const pixels = Array.from(trace.x, (x, i) => [across.c2p(x), up.c2p(trace.y[i])]).map((point) => (point.every(Number.isFinite) ? point : null));
    Object.assign(element.data[index], trace);
    return (!drawn.mode.includes("lines") || moveLine(group, pixels, drawn.fill === "toself")) && (!drawn.mode.includes("markers") || moveMarkers(group, pixels, trace.marker, drawn.marker));
  });
}

function write(node, name, value) {
  if (node.getAttribute(name) !== value) node.setAttribute(name, value);
}

function moveLine(group, pixels, isBand) {
  const path = pixels.map((point, i) => (point ? `${pixels[i - 1] ? "L" : "M"}${point}` : "")).join("");
  if (isBand) write(group.querySelector(".js-fill"), "d", `${path}Z`);
  const lines = group.querySelectorAll(".js-line");
  lines.forEach((line, index) => write(line, "d", index ? "" : path));
  return lines.length > 0 || !path;
}

function moveMarkers(group, pixels, { symbol, size, color }, { colorscale, cmin, cmax }) {
  const nodes = group.querySelectorAll(".point");
  if (nodes.length !== pixels.filter(Boolean).length) return false;
  const shade = ArrayBuffer.isView(color) && shading(colorscale, cmin, cmax);
  return [...nodes].every((node) => {
    const { i } = node.__data__;
    if (!pixels[i]) return false;
    write(node, "transform", `translate(${pixels[i]})`);
    if (shade) node.style.fill = Number.isNaN(color[i]) ? NO_VALUE : shade(color[i]);
    if (symbol === "arrow") write(node, "d", arrow(pixels[i - 1] ?? pixels[i], pixels[i], size[i]));
    else if (ArrayBuffer.isView(size)) write(node, "d", circle(Math.round(size[i] * 10) / 20));
    return true;
  });
}

const circle = (r) => `M${r},0A${r},${r} 0 1,1 0,${-r}A${r},${r} 0 0,1 ${r},0Z`;

// Its tip is at the origin.
function arrow([fromX, fromY], [toX, toY], size) {
  const angle = Math.atan2(toY - fromY, toX - fromX);
  const [x, y] = [size * Math.cos(angle), size * Math.sin(angle)];
  const corner = (side) => [-x * ARROW_BACK - side * y * ARROW_SIDE, -y * ARROW_BACK + side * x * ARROW_SIDE];
  return `M0,0L${corner(1)}L${corner(-1)}Z`;
}

function shading(scale, low, high) {
  const stops = scale.map(([at, hex]) => ({ at, channels: [1, 3, 5].map((start) => parseInt(hex.slice(start, start + 2), 16)) }));
  return (value) => {
    const share = Math.min(1, Math.max(0, (value - low) / (high - low)));
    const next = Math.max(1, stops.findIndex(({ at }) => at >= share));
    const [from, to] = [stops[next - 1], stops[next]];
    const weight = (share - from.at) / (to.at - from.at);
    return `rgb(${from.channels.map((channel, i) => Math.round(channel + weight * (to.channels[i] - channel)))})`;
  };
}
