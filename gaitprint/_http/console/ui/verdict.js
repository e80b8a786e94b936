// A decision, and its score against the threshold.

import { h } from "../lib/dom.js";
import { figure, words } from "../lib/format.js";
import { icon } from "./icons.js";
import { badge } from "./parts.js";
import { notice } from "./states.js";

const TONES = { match: "good", no_match: "bad", undecided: "warn" };
const SYMBOLS = { match: "check", no_match: "close", undecided: "question" };

export const decisionBadge = (decision) => badge(words(decision), TONES[decision]);

/** The first candidate of an identification. A verification is its own. */
export const bestOf = (answer) => answer.candidates?.[0] ?? answer;

export function verdict(answer) {
  const { decision, threshold, replay } = answer;
  const { subject, score } = bestOf(answer);
  const title = decision === "match" ? `Match: ${subject}` : words(decision);
  const who =
    decision === "match"
      ? "The score"
      : answer.candidates
        ? `The nearest is ${subject}, whose score`
        : `The score for ${subject}`;
  const against =
    threshold == null
      ? "has no threshold to meet"
      : `${score >= threshold ? "reaches" : "is below"} the threshold of ${figure(threshold)}`;
  return h(
    `.verdict.${TONES[decision]}`,
    h(
      ".row",
      h(".symbol", icon(SYMBOLS[decision])),
      h(
        "",
        h("h2", title, replay && badge("Replay", "warn")),
        h("p.muted", `${who} of ${figure(score)} ${against}.`),
      ),
    ),
    threshold != null && meter(score, threshold),
    replay &&
      notice(
        "warn",
        "this walk copies an earlier recording, or repeats itself; only a fresh walk shows who is there",
      ),
  );
}

function meter(score, threshold) {
  const top = 1.15 * Math.max(score, 1.5 * threshold, 1);
  const place = (value) => `${(100 * Math.max(value, 0)) / top}%`;
  return h(
    ".meter",
    { "aria-hidden": "true" },
    h(".track", h(".bar", { style: { width: place(score) } })),
    h(
      ".threshold",
      { style: { left: place(threshold) } },
      h("span", `Threshold ${figure(threshold)}`),
    ),
  );
}
