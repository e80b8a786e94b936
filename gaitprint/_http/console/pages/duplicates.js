import { call, resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, figure } from "../lib/format.js";
import { go, toSubject } from "../lib/links.js";
import { dialog, field, select } from "../ui/forms.js";
import { button, card, heading, table } from "../ui/parts.js";
import { merge } from "../ui/person.js";
import { empty, region } from "../ui/states.js";

const START_UNASKED_UP_TO = 200;
const MOST_PAIRS = 500;

export function duplicatesPage({ gallery, size, signal }) {
  const result = region(signal);
  const link = (name) => h("a.name", { href: toSubject(gallery, name) }, name);
  const columns = [
    ["Subject", (pair) => link(pair.subject)],
    ["Walks like", (pair) => link(pair.other)],
    ["Score", (pair) => h("strong", figure(pair.score)), "number"],
    [
      h("span.unseen", "Actions"),
      (pair) => button("Merge", () => mergePair(gallery, pair)),
      "number",
    ],
  ];
  const task = async (options) => {
    const { duplicates } = await call("POST", resource({ gallery }, ":findDuplicates"), options);
    if (!duplicates.length)
      return empty("check", "No suspected duplicates", "Nobody's walks match another subject.");
    const rest = duplicates.length - MOST_PAIRS;
    return [
      table(columns, duplicates.slice(0, MOST_PAIRS)),
      rest > 0 && h("p.muted", `And ${count(rest, "weaker pair")}.`),
    ];
  };
  const start = () =>
    result.show(task, `Searching for each of ${count(size, "subject")} among the others`);
  if (size <= START_UNASKED_UP_TO) start();
  else
    result.append(
      empty(
        "duplicates",
        "This can take a while",
        `It makes one search for each of ${count(size, "subject")}.`,
        button("Look for duplicates", start, "primary"),
      ),
    );
  const lead =
    "Pairs of subjects whose walks match. About 1 subject in 100 is paired by chance, so check before you merge.";
  return [heading("Duplicates", lead), card(null, result)];
}

function mergePair(gallery, { subject, other }) {
  dialog({
    title: `Merge ${subject} and ${other}?`,
    text: "One subject remains, with the walks and attributes of both. It cannot be undone.",
    fields: field(
      "Name to keep",
      select(
        [subject, other].map((name) => [name, name]),
        subject,
        { name: "into" },
      ),
    ),
    action: "Merge",
    run: async ({ into }) => {
      await merge(gallery, into === subject ? other : subject, into);
      go();
    },
  });
}
