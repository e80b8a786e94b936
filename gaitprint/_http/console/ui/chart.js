// A line chart. The SVG stretches to its box and the labels are HTML, so resizing needs no code.

import { h, svg } from "../lib/dom.js";

const SIZE = 1000;
const GAP_IN_STEPS = 8;

/**
 * Draw `lines` ({ x, y, kind }) over `bands` ({ start, end, kind }), from `start` to `end` seconds.
 * A kind is a CSS class.
 */
export function chart({ label, lines, bands = [], start, end, unit }) {
  const shown = lines.flatMap(({ x, y }) => y.filter((_, i) => x[i] >= start && x[i] <= end));
  const [low, high] = padded(shown);
  const toX = (x) => (SIZE * (x - start)) / (end - start);
  const toY = (y) => (SIZE * (high - y)) / (high - low);
  const percent = (place) => `${(100 * place) / SIZE}%`;
  const levels = ticks(low, high, 4);
  return h(
    ".chart",
    { role: "img", "aria-label": label },
    h("span.unit", unit),
    levels.map((y) => h("span.y", { style: { top: percent(toY(y)) } }, `${y}`)),
    ticks(start, end, 5).map((x) => h("span.x", { style: { left: percent(toX(x)) } }, `${x} s`)),
    svg(
      "svg",
      { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none" },
      bands.map((band) =>
        svg(`rect.${band.kind}`, {
          x: toX(band.start),
          width: toX(band.end) - toX(band.start),
          height: SIZE,
        }),
      ),
      levels.map((y) => svg("path.grid", { d: `M0 ${toY(y)}H${SIZE}` })),
      lines.map((line) => svg(`path.line.${line.kind}`, { d: path(line, toX, toY) })),
    ),
  );
}

export const key = (kind, text) => h("span.key", h(`i.${kind}`), text);

/** The line lifts its pen where samples are missing. */
function path({ x, y }, toX, toY) {
  const steps = x
    .slice(1)
    .map((value, i) => value - x[i])
    .sort((a, b) => a - b);
  const longest = GAP_IN_STEPS * steps[steps.length >> 1];
  const move = (i) => (i && x[i] - x[i - 1] <= longest ? "L" : "M");
  return x.map((_, i) => `${move(i)}${toX(x[i]).toFixed(1)} ${toY(y[i]).toFixed(1)}`).join("");
}

function padded(values) {
  if (!values.length) return [-1, 1];
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const margin = 0.06 * (high - low) || 1;
  return [low - margin, high + margin];
}

/** About `wanted` round numbers between two others. */
function ticks(low, high, wanted) {
  const rough = (high - low) / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.8 * rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(10)));
}
