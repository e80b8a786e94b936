// A subject's consent and attributes, and merging two subjects.

import { call, resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { date } from "../lib/format.js";
import { field, input } from "./forms.js";
import { badge, button, iconButton } from "./parts.js";
import { toast } from "./states.js";

export function consentBadge(consent) {
  if (!consent) return badge("Not recorded");
  if (!consent.expire_time) return badge("Given", "good");
  return new Date(consent.expire_time) > new Date()
    ? badge(`Until ${date(consent.expire_time)}`, "good")
    : badge("Expired", "bad");
}

/** `element.values()` returns the consent, or null if nothing is filled in. */
export function consentFields(consent) {
  const day = consent?.expire_time ? localDay(new Date(consent.expire_time)) : "";
  const reference = input({ value: consent?.reference });
  const expiry = input({ type: "date", value: day, max: "9998-12-31" });
  const element = h(
    ".fields",
    field("Consent reference", reference, "Where it is filed, or what it covers"),
    field("Consent expires", expiry, "From this day they are not searched"),
  );
  element.values = () => {
    if (!(consent || reference.value || expiry.value)) return null;
    const changed = expiry.value ? new Date(`${expiry.value}T00:00`).toISOString() : null;
    return {
      reference: reference.value,
      expire_time: expiry.value === day ? consent?.expire_time : changed,
    };
  };
  return element;
}

const localDay = (moment) =>
  new Date(moment - 60_000 * moment.getTimezoneOffset()).toISOString().slice(0, 10);

/** `element.values()` returns the attributes by name. */
export function attributeFields(attributes) {
  const rows = h(".stack.tight");
  const add = (name = "", value = "") => {
    const inputs = [
      input({ value: name, placeholder: "Name", "aria-label": "Attribute's name", required: true }),
      h("textarea", { rows: 1, placeholder: "Value", "aria-label": "Attribute's value" }, value),
    ];
    const row = h(
      ".pair",
      inputs,
      iconButton("close", "Remove the attribute", () => row.remove()),
    );
    rows.append(row);
    return inputs[0];
  };
  Object.entries(attributes).forEach((pair) => add(...pair));
  const element = h(
    ".stack.tight",
    rows,
    h(
      ".actions",
      button("Add an attribute", () => add().focus(), "", "plus"),
    ),
  );
  element.values = () =>
    Object.fromEntries(
      [...rows.children].map(({ children: [name, value] }) => [name.value, value.value]),
    );
  return element;
}

export async function merge(gallery, subject, into) {
  await call("POST", resource({ gallery, subject }, ":merge"), { body: { into } });
  toast(`Merged ${subject} into ${into}`);
}
