// Empty, loading and error states, and short messages.

import { signOut } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { sentence } from "../lib/format.js";
import { icon } from "./icons.js";
import { button } from "./parts.js";

export const empty = (symbol, title, text, ...actions) =>
  h(
    ".empty",
    h(".symbol", icon(symbol)),
    h("h2", title),
    h("p.muted", text),
    h(".actions", actions),
  );

/** `tone` is "info", "good", "warn" or "bad". */
export function notice(tone, text, ...actions) {
  const symbol = { info: "info", good: "check" }[tone] ?? "alert";
  const role = tone === "bad" ? "alert" : null;
  return h(`.notice.${tone}`, { role }, icon(symbol), h("p", sentence(text)), actions);
}

// Nearly every device file has these, and they call for no action.
const ROUTINE = /^(?:read ['"c]|took )/;

/** Show each warning, and after them in one note how the file was read. */
export function warnings(texts) {
  const routine = texts.filter((text) => ROUTINE.test(text));
  return [
    ...texts.filter((text) => !routine.includes(text)).map((text) => notice("warn", text)),
    routine.length > 0 && notice("info", routine.map(sentence).join(" ")),
  ];
}

/** Show a failed call. Any other exception is a fault of the page, and is reported as one too. */
export function failure(error, retry) {
  if (error.name === "AbortError")
    return notice("info", "Cancelled", retry && button("Start again", retry));
  if (!error.code) reportError(error);
  if (error.code === "UNAUTHENTICATED")
    return notice("bad", error.message, button("Sign in", signOut));
  return notice("bad", error.message, retry && button("Try again", retry));
}

export const skeleton = () =>
  h(".skeleton", { role: "status", "aria-label": "Loading" }, h(""), h(""), h(""));

/** A progress bar with the time so far. `report(share)` shows an upload's progress. */
export function progress(label, cancel) {
  const [text, clock, bar] = [h("span", label), h("span.muted"), h(".bar.endless")];
  const element = h(
    ".progress",
    h(
      ".row",
      h("span", { role: "status" }, text),
      clock,
      cancel && button("Cancel", cancel, "quiet"),
    ),
    h(".track", { role: "progressbar", "aria-label": label }, bar),
  );
  const start = Date.now();
  const timer = setInterval(() => {
    if (!element.isConnected) clearInterval(timer);
    fill(clock, `${Math.round((Date.now() - start) / 1000)} s`);
  }, 1000);
  element.report = (share) => {
    bar.classList.toggle("endless", share >= 1);
    bar.style.width = share < 1 ? `${100 * share}%` : "";
    fill(text, share < 1 ? `Uploading, ${Math.round(100 * share)}%` : label);
  };
  return element;
}

/**
 * An element that shows the result of its latest task: `region.show(async (options) => content)`.
 * `options` are for `call`. With a label, the wait has a progress bar and can be cancelled.
 * A new task cancels the one before, and `pageSignal` cancels any.
 */
export function region(pageSignal) {
  const element = h(".stack");
  let current;
  pageSignal?.addEventListener("abort", () => current?.abort());
  element.clear = () => {
    current?.abort();
    current = null;
    fill(element);
  };
  element.show = async (task, label) => {
    current?.abort();
    const own = (current = new AbortController());
    const waiting = label ? progress(label, () => own.abort()) : skeleton();
    fill(element, waiting);
    let content;
    try {
      content = await task({ signal: own.signal, onProgress: waiting.report });
    } catch (error) {
      content = failure(error, () => element.show(task, label));
    }
    if (own === current) fill(element, content);
  };
  return element;
}

export function toast(text) {
  const element = h(".toast", { role: "status" }, icon("check"), text);
  document.querySelector(".toast")?.remove();
  document.body.append(element);
  setTimeout(() => element.remove(), 4000);
}
