// Choosing recordings: by dropping, by browsing, or from the server's samples.

import { fetchSample, session } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { field, input, select } from "./forms.js";
import { icon } from "./icons.js";
import { failure } from "./states.js";

export function dropZone(label, onFiles, { multiple = false } = {}) {
  const take = (files) => files.length && onFiles([...files].slice(0, multiple ? undefined : 1));
  const onchange = ({ target }) => {
    take(target.files);
    target.value = "";
  };
  const hover = (isOver) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", isOver);
    if (event.type === "drop") take(event.dataTransfer.files);
  };
  const zone = h(
    "label.drop",
    { ondragover: hover(true), ondragleave: hover(false), ondrop: hover(false) },
    h("input.unseen", { type: "file", multiple, onchange }),
    icon("upload"),
    h("span", h("strong", label), h("small.muted", "or browse for a device file")),
  );
  return zone;
}

/** A menu of the sample walks, if the server has any. */
export function sampleMenu(onFiles) {
  if (!session.samples.length) return null;
  const status = h("");
  const onchange = async ({ target }) => {
    if (!target.value) return;
    try {
      onFiles([await fetchSample(target.value)]);
      fill(status);
    } catch (error) {
      fill(status, failure(error));
    }
  };
  const choices = [["", "Choose…"], ...session.samples.map((name) => [name, name])];
  return h(".stack.tight", field("Sample walk", select(choices, "", { onchange })), status);
}

/** What a file may not say itself. `element.values()` returns it as the API's `options`. */
export function readOptions(onchange) {
  const rate = input({ type: "number", min: 1, step: "any", placeholder: "From the file" });
  const unit = input({ placeholder: "From the file" });
  const side = select([
    ["", "From the file"],
    ["left", "Left"],
    ["right", "Right"],
  ]);
  const sensor = input({ placeholder: "From the file" });
  const columns = input({ placeholder: "From the file" });
  const fields = [
    field("Rate in Hz", rate),
    field("Unit", unit, "Such as g, m/s2, deg, or g/8192 for raw counts"),
    field("Side", side),
    field("Sensor", sensor),
    field("Columns", columns, "Such as time_s=1, knee_left_deg=4"),
  ];
  const element = h(
    "details",
    { onchange },
    h("summary", "If a file does not state its rate, unit, side or columns"),
    h(".fields", fields),
  );
  element.values = () => ({
    rate_hz: Number(rate.value) || null,
    unit: unit.value || null,
    side: side.value || null,
    sensor: sensor.value || null,
    columns: Object.fromEntries(columns.value.split(",").flatMap(columnOf)),
  });
  /** Unfold the fields if an error asks for one of them, and pass the error on. */
  element.offer = (error) => {
    element.open ||= error.code?.endsWith?.("_NEEDED");
    throw error;
  };
  return element;
}

function columnOf(text) {
  const [channel, ...heading] = text.split("=");
  return text.trim() ? [[channel.trim(), heading.join("=").trim()]] : [];
}
