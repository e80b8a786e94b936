// The screen while the phone is in a pocket. It is dark, and ignores every touch but a long press.

import { fill, h } from "../lib/dom.js";

const HOLD_MS = 1500;

export function pocketScreen(onStop) {
  const [ring, number, title, text] = [
    h(".ring"),
    h("strong"),
    h("h1"),
    h("p", { role: "status" }),
  ];
  let timer;
  const release = () => {
    clearTimeout(timer);
    stop.classList.remove("held");
  };
  const onpointerdown = () => {
    release();
    timer = setTimeout(onStop, HOLD_MS);
    stop.classList.add("held");
  };
  // A click with no pointer comes from a keyboard or a screen reader, and never from a pocket.
  const onclick = (event) => event.detail === 0 && onStop();
  const handlers = {
    onpointerdown,
    onclick,
    onpointerup: release,
    onpointerleave: release,
    onpointercancel: release,
  };
  const stop = h("button.hold", handlers, "Hold to stop");
  const ignore = (event) => event.preventDefault();
  const element = h(
    "dialog.pocket",
    { "aria-label": "Recording", oncontextmenu: ignore, oncancel: ignore },
    title,
    fill(ring, number),
    text,
    stop,
  );
  document.body.append(element);
  element.showModal();
  const set = (target, value) => target.textContent === value || (target.textContent = value);
  return {
    show(heading, secondsLeft, share) {
      set(title, heading);
      set(number, `${secondsLeft}`);
      ring.style.setProperty("--share", share);
    },
    say: (message) => set(text, message),
    close() {
      release();
      element.remove();
    },
  };
}
