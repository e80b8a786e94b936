import { call, resource } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { error, figure } from "../lib/format.js";
import { toSubject } from "../lib/links.js";
import { field, form, input, segmented } from "../ui/forms.js";
import { card, heading } from "../ui/parts.js";
import { region } from "../ui/states.js";

const MOST_SUBJECTS = 30;
const MEASURES = {
  vaf: { label: "VAF %", format: figure, sign: 1 },
  mae: { label: "MAE", format: error, sign: -1 },
  score: { label: "Score", format: (score) => figure(score, 0), sign: 1 },
};

export function tablePage({ gallery, size, signal }) {
  const result = region(signal);
  const compare = ({ search }) => {
    const task = async (options) => {
      const subjects = await chooseSubjects(gallery, search, options);
      if (!subjects.length)
        return h("p.muted", "Nobody whose consent stands was found. Try a shorter part of a name.");
      const { rows } = await call("POST", resource({ gallery }, ":crossTable"), {
        body: { subjects },
        ...options,
      });
      return heatMap(gallery, rows);
    };
    result.show(task, "Comparing everyone with everyone");
  };
  compare({});
  const hint = `The table shows the first ${MOST_SUBJECTS} who have this in their name or an attribute.`;
  return [
    heading(
      "Cross-person table",
      "Each row is one person's enrolled walks, and each column one person's model. The diagonal should stand out.",
    ),
    card(
      null,
      size > MOST_SUBJECTS &&
        form(
          "",
          compare,
          field(
            "Subjects",
            input({ type: "search", name: "search", placeholder: "Search, then press Enter" }),
            hint,
          ),
        ),
      result,
    ),
  ];
}

async function chooseSubjects(gallery, search, { signal }) {
  const stands = ({ consent }) =>
    !consent?.expire_time || new Date(consent.expire_time) > new Date();
  const names = [];
  let page = {};
  do {
    const query = { search, page_size: MOST_SUBJECTS, page_token: page.next_page_token };
    page = await call("GET", resource({ gallery }, "/subjects"), { query, signal });
    names.push(...page.subjects.filter(stands).map((subject) => subject.name));
  } while (page.next_page_token && names.length < MOST_SUBJECTS);
  return names.slice(0, MOST_SUBJECTS);
}

function heatMap(gallery, rows) {
  const names = Object.keys(MEASURES).filter((name) => rows[0].candidates[0][name] != null);
  const holder = h(".scroll", { tabindex: 0, role: "region", "aria-label": "Heat map" });
  const show = (name) => fill(holder, grid(gallery, rows, name));
  const choices = names.map((name) => [name, MEASURES[name].label]);
  const scale = h(".legend", "Less alike", h("i.scale"), "More alike");
  return [h(".row.spread", segmented("Measure", choices, names[0], show), scale), show(names[0])];
}

function grid(gallery, rows, name) {
  const { format, sign } = MEASURES[name];
  const likeness = rows
    .flatMap((row) => row.candidates.map((cell) => sign * cell[name]))
    .sort((a, b) => a - b);
  // The scale starts above the worst fits, which would otherwise take up all of it.
  const [low, high] = [likeness[Math.floor(likeness.length / 5)], likeness.at(-1)];
  const cell = (row) => (one) => {
    const heat = high > low ? Math.max(0, (sign * one[name] - low) / (high - low)) ** 2 : 1;
    const title = `Walks of ${row.subject}, model of ${one.subject}`;
    // Mid tones are skipped, as neither dark nor light text is legible on them.
    const share = heat > 0.7 ? 70 + 30 * heat : 4 + 65 * heat;
    return h(
      `td.${heat > 0.7 ? "hot" : ""}`,
      { title, style: { "--heat": `${share}%` } },
      format(one[name]),
    );
  };
  const label = (scope, { subject }) =>
    h("th", { scope }, h("a", { href: toSubject(gallery, subject), title: subject }, subject));
  return h(
    "table.heat",
    h(
      "thead",
      h(
        "tr",
        h("td"),
        rows.map((row) => label("col", row)),
      ),
    ),
    h(
      "tbody",
      rows.map((row) => h("tr", label("row", row), row.candidates.map(cell(row)))),
    ),
  );
}
