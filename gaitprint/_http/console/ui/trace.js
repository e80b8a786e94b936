// A recording's signals, with the walking that was kept.

import { fill, h } from "../lib/dom.js";
import { count, figure, unit, words } from "../lib/format.js";
import { chart, key } from "./chart.js";
import { segmented } from "./forms.js";
import { notice, warnings } from "./states.js";

const COLOURS = 6;
const SHOWN_AT_FIRST = 4;

export function traceView({ inspection, signals }) {
  const quantities = [...new Set(signals.map((signal) => signal.quantity))];
  const plot = h(".stack.tight");
  const show = (quantity) =>
    fill(
      plot,
      panel(
        inspection,
        signals.filter((one) => one.quantity === quantity),
      ),
    );
  show(quantities[0]);
  const choices = quantities.map((quantity) => [quantity, words(quantity)]);
  return [
    h(
      ".row.spread",
      h("p.muted", summary(inspection)),
      choices.length > 1 && segmented("Quantity", choices, quantities[0], show),
    ),
    !inspection.usable && notice("bad", inspection.reason),
    plot,
    warnings(inspection.warnings),
  ];
}

function summary({ sensor, rate_hz, duration_s, bouts, strides, stride_s, usable }) {
  const kept = bouts.reduce((sum, bout) => sum + bout.end_s - bout.start_s, 0);
  const walking = usable
    ? `Kept ${figure(kept)} s of ${figure(duration_s)} s: ${count(strides, "stride")} of ${figure(stride_s, 2)} s`
    : `Kept nothing of ${figure(duration_s)} s`;
  return `${walking} · ${sensor}, ${figure(rate_hz, 0)} Hz`;
}

function panel({ bouts, gaps, duration_s }, signals) {
  const origin = Math.min(...signals.map((signal) => signal.time_s[0]));
  const lines = signals.map((signal, i) => ({
    name: signal.channel,
    x: signal.time_s.map((time) => time - origin),
    y: signal.measured,
    kind: `series${i % COLOURS}`,
    isShown: i < SHOWN_AT_FIRST,
  }));
  const band = (kind) => (span) => ({
    kind,
    start: span.start_s - origin,
    end: span.end_s - origin,
  });
  const bands = [...bouts.map(band("kept")), ...gaps.map(band("gap"))];
  const label = `The ${signals[0].quantity} over time, with the kept walking shaded`;
  const holder = h("");
  const draw = () =>
    fill(
      holder,
      chart({
        label,
        bands,
        lines: lines.filter((line) => line.isShown),
        start: 0,
        end: duration_s,
        unit: unit(signals[0].unit),
      }),
    );
  const toggle = (line) => {
    const onclick = ({ currentTarget }) => {
      line.isShown = !line.isShown;
      currentTarget.ariaPressed = line.isShown;
      draw();
    };
    return h(
      "button",
      { type: "button", "aria-pressed": `${line.isShown}`, onclick },
      key(line.kind, line.name),
    );
  };
  return [
    draw(),
    h(
      ".legend",
      bouts.length > 0 && key("kept", "Kept"),
      gaps.length > 0 && key("gap", "No samples"),
      lines.map(toggle),
    ),
  ];
}
