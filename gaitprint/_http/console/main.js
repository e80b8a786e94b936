// The console: signs in, and shows the page that the address names.

import { can, listGalleries } from "./lib/api.js";
import { fill, h } from "./lib/dom.js";
import { go } from "./lib/links.js";
import { duplicatesPage } from "./pages/duplicates.js";
import { enrolPage } from "./pages/enrol.js";
import { galleriesPage } from "./pages/galleries.js";
import { auditPage, decisionsPage } from "./pages/history.js";
import { nobody, overviewPage } from "./pages/overview.js";
import { subjectPage } from "./pages/subject.js";
import { subjectsPage } from "./pages/subjects.js";
import { tablePage } from "./pages/table.js";
import { tryPage } from "./pages/try.js";
import { shell } from "./shell.js";
import { heading, linkButton } from "./ui/parts.js";
import { signIn } from "./ui/sign-in.js";
import { empty, failure, skeleton } from "./ui/states.js";

// A page is a function from its context to its content. A page `inGallery` is below a gallery's
// address, and one that `needsPeople` gives way to an empty state.
const OF_PEOPLE = { inGallery: true, needsPeople: true };
const PAGES = [
  { path: "", label: "Galleries", symbol: "galleries", render: galleriesPage },
  {
    path: "decisions",
    label: "Decisions",
    symbol: "decisions",
    scope: "admin",
    render: decisionsPage,
  },
  { path: "audit", label: "Audit log", symbol: "audit", scope: "admin", render: auditPage },
  { path: "", label: "Overview", symbol: "overview", render: overviewPage, inGallery: true },
  {
    path: "subjects",
    label: "Subjects",
    symbol: "subjects",
    scope: "admin",
    render: subjectsPage,
    ...OF_PEOPLE,
  },
  {
    path: "enrol",
    label: "Enrol",
    symbol: "enrol",
    scope: "enrol",
    render: enrolPage,
    inGallery: true,
  },
  {
    path: "try",
    label: "Try a walk",
    symbol: "walk",
    scope: "identify",
    render: tryPage,
    ...OF_PEOPLE,
  },
  {
    path: "table",
    label: "Cross-person table",
    symbol: "table",
    scope: "admin",
    render: tablePage,
    ...OF_PEOPLE,
  },
  {
    path: "duplicates",
    label: "Duplicates",
    symbol: "duplicates",
    scope: "admin",
    render: duplicatesPage,
    ...OF_PEOPLE,
  },
];

function parseAddress() {
  const [path, search] = location.hash.slice(2).split("?");
  const query = Object.fromEntries(new URLSearchParams(search));
  try {
    const [first, gallery, below = "", subject] = path.split("/").map(decodeURIComponent);
    const inGallery = first === "galleries" && Boolean(gallery);
    const page = PAGES.find(
      (one) => Boolean(one.inGallery) === inGallery && one.path === (inGallery ? below : first),
    );
    return { page, gallery: inGallery ? gallery : undefined, subject, query };
  } catch {
    return { query };
  }
}

function render(page, context) {
  const deadEnd = (title, symbol, problem, cure) => [
    heading(title),
    h(".card", empty(symbol, problem, cure, linkButton("See the galleries", "#/"))),
  ];
  if (!page)
    return deadEnd(
      "Not found",
      "search",
      "There is no such page",
      "Check the address, or start from the galleries.",
    );
  if (context.subject && page.path === "subjects") return subjectPage(context);
  if (page.scope && !can(page.scope)) {
    return deadEnd(
      page.label,
      "key",
      "Your token does not allow this",
      `Sign in with one of scope ${page.scope}.`,
    );
  }
  return page.needsPeople && !context.size
    ? [heading(page.label), nobody(context.gallery)]
    : page.render(context);
}

await signIn();
const { main, navigate } = shell(PAGES);
let [visit, galleries, lastGallery] = [null, [], undefined];

async function show() {
  const isFirst = !visit;
  visit?.abort();
  const { signal } = (visit = new AbortController());
  const { page, gallery, subject, query } = parseAddress();
  document.title = [subject ?? page?.label, gallery, "gaitprint"].filter(Boolean).join(" · ");
  document.querySelector("dialog")?.close();
  fill(main, skeleton());
  let content;
  try {
    galleries = await listGalleries(signal);
    const size = galleries.find(({ name }) => name === gallery)?.subject_count;
    content = await render(page, { gallery, subject, query, galleries, size, signal });
  } catch (error) {
    content = [heading(subject ?? page?.label ?? "Not found"), failure(error, () => go())];
  }
  if (signal.aborted) return;
  lastGallery =
    gallery ?? (galleries.find(({ name }) => name === lastGallery) ?? galleries[0])?.name;
  navigate(page, lastGallery, galleries);
  fill(main, content);
  if (!isFirst) main.querySelector("h1").focus({ preventScroll: true });
  scrollTo(0, 0);
}

addEventListener("hashchange", show);
addEventListener("keydown", (event) => {
  const search = main.querySelector("[type=search]");
  if (event.key !== "/" || !search || event.target.matches("input, textarea, select")) return;
  event.preventDefault();
  search.focus();
});
// A file that is dropped beside a drop zone must not replace the console.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
show();
