// A candidate's fit to each channel, and their model's output over the measured signal.

import { fill, h } from "../lib/dom.js";
import { error, figure, unit } from "../lib/format.js";
import { chart, key } from "./chart.js";
import { table } from "./parts.js";

const WINDOW_S = 4;

/** `prediction` is null for a token that may not see it. */
export function predictionView(candidate, prediction) {
  const signals = (prediction?.signals ?? []).filter((signal) => signal.time_s.length > 1);
  let [signal] = signals;
  const holder = h("");
  const position = h("input", {
    type: "range",
    value: 0,
    max: 1,
    step: 0.01,
    "aria-label": "Position in the walk",
    oninput: draw,
  });

  function draw() {
    const x = signal.time_s.map((time) => time - signal.time_s[0]);
    const length = Math.min(WINDOW_S, x.at(-1));
    const start = position.value * (x.at(-1) - length);
    const lines = [
      { x, y: signal.measured, kind: "measured" },
      { x, y: signal.predicted, kind: "predicted" },
    ];
    const label = `The measured and the predicted ${signal.channel}`;
    return fill(
      holder,
      chart({ label, lines, start, end: start + length, unit: unit(signal.unit) }),
    );
  }

  function name({ channel }) {
    const own = signals.find((one) => one.channel === channel);
    const onchange = () => {
      signal = own;
      draw();
    };
    return own
      ? h(
          "label.check",
          h("input", { type: "radio", name: "channel", checked: own === signal, onchange }),
          channel,
        )
      : channel;
  }

  const columns = [
    ["Channel", name],
    ["VAF %", (fit) => figure(fit.vaf), "number"],
  ];
  if ("mae" in candidate.channels[0]) columns.push(["MAE", (fit) => error(fit.mae), "number"]);
  else columns.push(["Usual VAF %", (fit) => figure(fit.usual_vaf), "number"]);
  return [
    signal &&
      h(
        ".stack.tight",
        draw(),
        h(
          ".legend",
          key("measured", "Measured"),
          key("predicted", `Predicted by ${prediction.model}`),
          position,
        ),
      ),
    h(".capped", table(columns, candidate.channels)),
  ];
}
