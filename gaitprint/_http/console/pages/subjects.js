import { resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, date, figure } from "../lib/format.js";
import { remember, toGallery, toSubject } from "../lib/links.js";
import { input } from "../ui/forms.js";
import { icon } from "../ui/icons.js";
import { pagedList } from "../ui/paging.js";
import { card, heading, linkButton, table } from "../ui/parts.js";
import { consentBadge } from "../ui/person.js";
import { empty } from "../ui/states.js";

const TYPING_MS = 250;

export function subjectsPage({ gallery, size, query, signal }) {
  const attributes = (subject) =>
    Object.entries(subject.attributes)
      .map((pair) => pair.join(": "))
      .join(" · ");
  const columns = [
    ["Name", (subject) => h("a.name", { href: toSubject(gallery, subject.name) }, subject.name)],
    ["Attributes", (subject) => h(".muted.clipped", attributes(subject)), "wide"],
    ["Consent", (subject) => consentBadge(subject.consent)],
    ["Walks", (subject) => figure(subject.walks.length, 0), "number"],
    ["Enrolled", (subject) => date(subject.create_time), "number.wide"],
  ];
  const list = pagedList({
    path: resource({ gallery }, "/subjects"),
    name: "subjects",
    signal,
    render: (subjects) => table(columns, subjects),
    renderEmpty: ({ search }) =>
      empty(
        "search",
        "Nobody found",
        `No name or attribute contains “${search}”. Try a shorter part.`,
      ),
  });
  const load = () => {
    const search = box.value.trim();
    if (signal.aborted) return;
    remember({ search });
    list.load({ search });
  };
  let timer;
  const oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(load, TYPING_MS);
  };
  const label = "Search names and attributes";
  const box = input({
    type: "search",
    value: query.search,
    placeholder: label,
    "aria-label": label,
    "aria-keyshortcuts": "/",
    oninput,
  });
  load();
  return [
    heading(
      "Subjects",
      `${count(size, "person", "people")} in the gallery “${gallery}”`,
      linkButton("Enrol", toGallery(gallery, "enrol"), "primary", "enrol"),
    ),
    card(null, h(".search", icon("search"), box, h("kbd", "/")), list),
  ];
}
