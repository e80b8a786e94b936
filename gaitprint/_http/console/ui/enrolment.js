import { h } from "../lib/dom.js";
import { count, sentence } from "../lib/format.js";
import { icon } from "./icons.js";
import { warnings } from "./states.js";

/** What an enrolment did, and the advice on what to record next. */
export function enrolmentView({ subject, walk_ids, advice, warnings: doubts }) {
  const strides = subject.walks.reduce((sum, walk) => sum + walk.strides, 0);
  const added = walk_ids.length
    ? `Added ${count(walk_ids.length, "walk")}.`
    : "These walks were enrolled already.";
  const total = `They now have ${count(strides, "stride")} in ${count(subject.walks.length, "walk")}.`;
  return [
    h(
      ".verdict.good",
      h(
        ".row",
        h(".symbol", icon("check")),
        h("", h("h2", `Enrolled ${subject.name}`), h("p.muted", `${added} ${total}`)),
      ),
    ),
    warnings(doubts),
    advice.length > 0 &&
      h(
        ".stack.tight",
        h("h3", "What to record next"),
        h(
          "ul",
          advice.map((text) => h("li", sentence(text))),
        ),
      ),
  ];
}
