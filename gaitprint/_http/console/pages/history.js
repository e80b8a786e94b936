// The recent decisions and the audit log.

import { session } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { figure, time, words } from "../lib/format.js";
import { go, remember, toSubject } from "../lib/links.js";
import { field, form, input, select } from "../ui/forms.js";
import { pagedList } from "../ui/paging.js";
import { badge, button, card, heading, table } from "../ui/parts.js";
import { empty } from "../ui/states.js";
import { decisionBadge } from "../ui/verdict.js";

const DAY_MS = 86_400_000;
const any = (...names) => [["", "Any"], ...names.map((name) => [name, words(name)])];

function subjectCell({ gallery, subject, subject_id }) {
  if (subject != null) return h("a.name", { href: toSubject(gallery, subject) }, subject);
  return h("span.muted", { title: subject_id }, subject_id ? "Erased" : "–");
}

const TIME = [
  "Time",
  (entry) =>
    h(
      "time.muted",
      { datetime: entry.time, title: entry.call_id && `Call ${entry.call_id}` },
      time(entry.time),
    ),
];
const GALLERY = ["Gallery", (entry) => entry.gallery ?? "–", "wide"];
const ACTOR = ["Token", (entry) => entry.actor, "wide"];

export const decisionsPage = (context) =>
  historyPage(context, {
    title: "Decisions",
    lead: "Every identification and verification, newest first.",
    path: "/v1/decisions",
    symbol: "decisions",
    filters: ({ decision, action }) => [
      field(
        "Decision",
        select(any("match", "no_match", "undecided"), decision, { name: "decision" }),
      ),
      field(
        "Operation",
        select(any("identify", "verify", "identify_live", "verify_live"), action, {
          name: "action",
        }),
      ),
    ],
    columns: [
      TIME,
      [
        "Decision",
        (entry) =>
          h(".actions", decisionBadge(entry.decision), entry.replay && badge("Replay", "warn")),
      ],
      ["Nearest", subjectCell],
      ["Score", (entry) => figure(entry.score), "number.wide"],
      ["Threshold", (entry) => figure(entry.threshold), "number.wide"],
      ["Operation", (entry) => words(entry.action), "wide"],
      GALLERY,
      ACTOR,
    ],
  });

export const auditPage = (context) =>
  historyPage(context, {
    title: "Audit log",
    lead: "Every call, who made it and how it ended, newest first.",
    path: "/v1/auditEntries",
    symbol: "audit",
    filters: ({ failed_only, action }) => [
      field(
        "Outcome",
        select(
          [
            ["", "Any"],
            ["true", "Failed or refused"],
          ],
          failed_only,
          { name: "failed_only" },
        ),
      ),
      field("Operation", input({ name: "action", value: action, placeholder: "Such as enrol" })),
    ],
    columns: [
      TIME,
      ["Operation", (entry) => words(entry.action)],
      [
        "Outcome",
        (entry) =>
          h(
            ".actions",
            outcome(entry),
            entry.reason && badge(words(entry.reason.toLowerCase()), "warn"),
          ),
      ],
      ["Subject", subjectCell, "wide"],
      GALLERY,
      ACTOR,
    ],
  });

function outcome(entry) {
  if (entry.decision) return decisionBadge(entry.decision);
  return entry.outcome === "OK" ? badge("OK") : badge(words(entry.outcome.toLowerCase()), "bad");
}

function historyPage(
  { galleries, query, signal },
  { title, lead, path, symbol, filters, columns },
) {
  const renderEmpty = (asked) =>
    Object.values(asked).some(Boolean)
      ? empty(
          "search",
          "Nothing matches",
          "No entry passes all of these filters.",
          button("Clear the filters", () => go(location.hash.split("?")[0])),
        )
      : empty(symbol, "Nothing yet", "Entries appear here as soon as a walk is tried.");
  const list = pagedList({
    path,
    name: "entries",
    signal,
    render: (entries) => table(columns, entries),
    renderEmpty,
  });
  const load = (values) => {
    const { from, to, action, ...rest } = values;
    const midnight = (day, later = 0) =>
      day && new Date(+new Date(`${day}T00:00`) + later).toISOString();
    remember(values);
    list.load({
      ...rest,
      action: action.trim().toLowerCase().replaceAll(" ", "_"),
      start_time: midnight(from),
      end_time: midnight(to, DAY_MS),
    });
  };
  const names = galleries.map(({ name }) => [name, name]);
  const gallery = select(
    session.galleries.length ? names : [["", "All"], ...names],
    query.gallery,
    { name: "gallery" },
  );
  const subject = input({ name: "subject", value: query.subject });
  const followGallery = () => {
    subject.disabled = !gallery.value;
    subject.placeholder = gallery.value ? "Exact name" : "Needs a gallery";
  };
  const day = (name) => input({ type: "date", name, value: query[name], max: "9998-12-31" });
  const fields = [
    field("Gallery", gallery),
    field("Subject", subject),
    filters(query),
    field("Token", input({ name: "actor", value: query.actor, placeholder: "Its name" })),
    field("From", day("from")),
    field("To", day("to")),
  ];
  const bar = form("fields.filters", load, fields, h("button.button", "Refresh"));
  const apply = () => {
    followGallery();
    load(Object.fromEntries(new FormData(bar)));
  };
  bar.addEventListener("change", apply);
  apply();
  const isWide = matchMedia("(min-width: 861px)").matches;
  return [
    heading(title, lead),
    card(
      null,
      h("details", { open: isWide || Object.keys(query).length > 0 }, h("summary", "Filters"), bar),
      list,
    ),
  ];
}
