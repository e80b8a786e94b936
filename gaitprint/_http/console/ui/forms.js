// Form controls, and the dialog that holds a form.

import { fill, h, newId } from "../lib/dom.js";
import { button } from "./parts.js";
import { failure, progress } from "./states.js";

export const input = (attributes = {}) =>
  h("input", {
    type: "text",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    ...attributes,
  });

/** `choices` are [value, label] pairs. */
export const select = (choices, chosen, attributes = {}) =>
  h(
    "select",
    attributes,
    choices.map(([value, label]) => h("option", { value, selected: value === chosen }, label)),
  );

export function field(label, control, hint) {
  const [id, hintId] = [newId(), newId()];
  control.id = id;
  if (hint) control.setAttribute("aria-describedby", hintId);
  return h(
    ".field",
    h("label", { for: id }, label),
    control,
    hint && h("small.muted", { id: hintId }, hint),
  );
}

export const checkbox = (label, attributes, hint) =>
  h(
    "label.check",
    h("input", { type: "checkbox", ...attributes }),
    h("span", label, hint && h("small.muted", hint)),
  );

/** Radio buttons that look like tabs. */
export function segmented(label, choices, chosen, onChoose) {
  const name = newId();
  const choice = ([value, text]) =>
    h(
      "label",
      h("input", {
        type: "radio",
        name,
        checked: value === chosen,
        onchange: () => onChoose(value),
      }),
      h("span", text),
    );
  return h(".segmented", { role: "radiogroup", "aria-label": label }, choices.map(choice));
}

/** A form that gives `onSubmit` its values by name, and does not navigate. */
export function form(classes, onSubmit, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    onSubmit(Object.fromEntries(new FormData(event.target)));
  };
  return h(`form.${classes}`, { onsubmit }, children);
}

/** Open a modal form. It closes when `run(values)` succeeds, and otherwise shows the error. */
export function dialog({ title, text, fields, action, danger, run }) {
  const [status, titleId] = [h(".stack"), newId()];
  const confirm = h(`button.button.${danger ? "danger.solid" : "primary"}`, action);
  const cancel = button("Cancel", () => element.close());
  const submit = async (values) => {
    confirm.disabled = cancel.disabled = true;
    fill(status, progress("Working"));
    try {
      await run(values);
      element.close();
    } catch (error) {
      fill(status, failure(error));
      confirm.disabled = cancel.disabled = false;
      confirm.focus();
    }
  };
  const oncancel = (event) => cancel.disabled && event.preventDefault();
  const element = h(
    "dialog",
    { "aria-labelledby": titleId, oncancel, onclose: () => element.remove() },
    form(
      "stack",
      submit,
      h("h2", { id: titleId }, title),
      text && h("p.muted", text),
      fields,
      status,
      h(".actions.end", cancel, confirm),
    ),
  );
  document.body.append(element);
  element.showModal();
}

/** A field that is valid only once `name` has been typed into it. */
export function typeToConfirm(name) {
  const check = () =>
    control.setCustomValidity(control.value.trim() === name.trim() ? "" : `Type ${name}`);
  const control = input({ oninput: check });
  check();
  return field(`Type “${name}” to confirm`, control);
}
