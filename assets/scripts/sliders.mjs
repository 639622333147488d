// A slider's position as a value, shown and announced at once, before the server has answered.

export function valueOf(slider) {
  const position = Number(slider.value);
  if (!slider.dataset.log) return position;
  if (position < 0) return 0;
  const [low, high, stepsADecade, whole] = slider.dataset.log.split(" ").map(Number);
  const value = Math.min(high, Number((low * 10 ** (position / stepsADecade)).toPrecision(3)));
  return whole ? Math.round(value) : value;
}

export function echo(slider, value) {
  const text = value && value < 1e-4 ? value.toExponential() : String(value);
  slider.setAttribute("aria-valuetext", `${text} ${slider.dataset.unit}`.trim());
  slider.closest(".control").querySelector(".box").value = text;
}

// Several steps of a log slider can round to one whole number. Moving the thumb back to the
// first of them would trap a keyboard user there.
export function alreadyShowsItsValue(slider) {
  return Boolean(slider.dataset.log) && valueOf(slider) === Number(slider.dataset.amount);
}
