// The plain pieces that pages are made of.

import { h } from "../lib/dom.js";
import { icon } from "./icons.js";

export const brand = (href) =>
  h("a.brand", { href }, h("img", { src: "/console/icon.svg", alt: "" }), "gaitprint");

export const heading = (title, lead, ...actions) =>
  h(
    "header.heading",
    h("", h("h1", { tabindex: -1 }, title), lead && h("p.muted", lead)),
    h(".actions", actions),
  );

/** A panel. `title` is text, or a list of the text and the controls beside it. */
export function card(title, ...children) {
  const [text, ...controls] = [title].flat();
  return h("section.card", text && h("header", h("h2", text), h(".actions", controls)), children);
}

/** `kind` is "primary", "danger", "quiet" or nothing. */
export const button = (label, onclick, kind = "", symbol = "") =>
  h(`button.button.${kind}`, { type: "button", onclick }, symbol && icon(symbol), label);

export const linkButton = (label, href, kind = "", symbol = "") =>
  h(`a.button.${kind}`, { href }, symbol && icon(symbol), label);

export const iconButton = (symbol, label, onclick) =>
  h("button.button.quiet.square", { type: "button", onclick, "aria-label": label }, icon(symbol));

/** `tone` is "good", "warn", "bad" or nothing. */
export const badge = (text, tone = "") => h(`span.badge.${tone}`, text);

/** Show at most `most` names. With `canUnfold`, a button shows the rest. */
export function chips(names, most = Infinity, canUnfold = false) {
  const shown = names.length > most + 1 ? names.slice(0, most) : names;
  const rest = names.length - shown.length;
  const [more, unfold] = [`+${rest} more`, () => element.replaceWith(chips(names))];
  const element = h(
    ".chips",
    shown.map((name) => h("code", name)),
    rest > 0 && (canUnfold ? button(more, unfold, "quiet") : h("span.muted", more)),
  );
  return element;
}

export const facts = (pairs) =>
  h(
    "dl.facts",
    pairs.map(([name, value]) => [h("dt", name), h("dd", value)]),
  );

export const stats = (pairs) =>
  h(
    "dl.stats",
    pairs.map(([name, value]) => h("", h("dt", name), h("dd", value))),
  );

/**
 * A table. A column is [heading, function of a row, classes]. The class "number" aligns it to the
 * right, and "wide" leaves it out on a phone.
 */
export function table(columns, rows) {
  const head = columns.map(([name, , classes = ""]) => h(`th.${classes}`, { scope: "col" }, name));
  const line = (row) =>
    h(
      "tr",
      columns.map(([, cell, classes = ""]) => h(`td.${classes}`, cell(row))),
    );
  return h(".scroll", h("table.list", h("thead", h("tr", head)), h("tbody", rows.map(line))));
}
