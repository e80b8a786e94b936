import { call, can, resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, date, figure, sentence } from "../lib/format.js";
import { go, toGallery } from "../lib/links.js";
import { checkbox, dialog, field, select, typeToConfirm } from "../ui/forms.js";
import { badge, button, card, chips, facts, heading, linkButton, stats } from "../ui/parts.js";
import { empty, notice, region, toast, warnings } from "../ui/states.js";
import { calibrationBadge, OPTIONS } from "./galleries.js";

export async function overviewPage({ gallery: name, galleries, signal }) {
  const gallery =
    galleries.find((one) => one.name === name) ?? (await call("GET", resource({ gallery: name })));
  const actions = [
    can("enrol") && linkButton("Enrol", toGallery(name, "enrol"), "", "enrol"),
    can("identify") && linkButton("Try a walk", toGallery(name, "try"), "primary", "walk"),
  ];
  const setup = card(
    ["Set-up", can("admin") && button("Edit", () => edit(gallery, galleries))],
    facts([
      [
        "Channels",
        gallery.channels.length ? chips(gallery.channels, 8, true) : "Fixed by the first enrolment",
      ],
      ["Models", chips(gallery.models.map((model) => model.name))],
      ["Calibrated on", gallery.cohort ?? "Its own subjects"],
      ...OPTIONS.map(([option, label]) => [
        label,
        gallery[option] ? badge("On", "good") : badge("Off"),
      ]),
    ]),
  );
  const lead = `${count(gallery.subject_count, "subject")} · ${count(gallery.walk_count, "walk")} · created ${date(gallery.create_time)}`;
  return [
    heading(name, lead, actions),
    !gallery.subject_count ? nobody(name) : can("admin") && calibrationCard(name, signal),
    h(".columns", setup, can("admin") && upkeep(gallery)),
  ];
}

export function nobody(gallery) {
  const enrol =
    can("enrol") && linkButton("Enrol someone", toGallery(gallery, "enrol"), "primary", "enrol");
  return h(
    ".card",
    empty(
      "subjects",
      "Nobody is enrolled yet",
      "A walk of half a minute is enough to start.",
      enrol,
    ),
  );
}

function calibrationCard(gallery, signal) {
  const [body, state] = [region(signal), h("")];
  const task = async (options) => {
    const calibration = await call("GET", resource({ gallery }, "/calibration"), options);
    const { threshold, cohort_size, searched, reason } = calibration;
    state.replaceChildren(calibrationBadge(calibration));
    return [
      stats([
        ["Threshold", figure(threshold)],
        ["Calibrated on", count(cohort_size, "person", "people")],
        ["Searched", count(searched, "subject")],
      ]),
      threshold != null &&
        h(
          "p.muted",
          "The threshold is set so that 1 search in 100 by a stranger may end in a match. ",
          reason && sentence(reason),
        ),
      threshold == null && notice("warn", reason),
      warnings(calibration.warnings),
    ];
  };
  body.show(task, "Calibrating");
  return card(["Calibration", state], body);
}

function upkeep({ name: gallery, subject_count }) {
  const result = region();
  const rebuild = async (options) => {
    const { rebuilt, failures } = await call("POST", resource({ gallery }, ":rebuild"), options);
    return [
      notice("good", `Refitted ${count(rebuilt, "subject")}`),
      warnings(failures.map((one) => one.message)),
    ];
  };
  const remove = () =>
    dialog({
      title: `Delete ${gallery}?`,
      text: `This erases ${count(subject_count, "subject")}, with their walks and templates. It cannot be undone.`,
      fields: typeToConfirm(gallery),
      action: "Delete",
      danger: true,
      run: async () => {
        await call("DELETE", resource({ gallery }), { query: { force: true } });
        toast(`Deleted ${gallery}`);
        go("#/");
      },
    });
  const task = (title, text, control) =>
    h(".task", h("", h("strong", title), h("p.muted", text)), control);
  return card(
    "Upkeep",
    task(
      "Rebuild the templates",
      "Refits everyone from their kept walks. Searches go on meanwhile.",
      button("Rebuild", () => result.show(rebuild, "Rebuilding")),
    ),
    result,
    task("Delete the gallery", "Erases everyone in it.", button("Delete", remove, "danger")),
  );
}

function edit(gallery, galleries) {
  const cohorts = [
    ["", "Its own subjects"],
    ...galleries.filter((one) => one.name !== gallery.name).map(({ name }) => [name, name]),
  ];
  dialog({
    title: "Edit the set-up",
    fields: [
      field(
        "Calibrated on",
        select(cohorts, gallery.cohort ?? "", { name: "cohort" }),
        "A gallery of other people, recorded the same way, helps a small one.",
      ),
      OPTIONS.map(([name, label, hint]) => checkbox(label, { name, checked: gallery[name] }, hint)),
    ],
    action: "Save",
    run: async (values) => {
      const options = Object.fromEntries(OPTIONS.map(([name]) => [name, name in values]));
      await call("PATCH", resource({ gallery: gallery.name }), {
        body: { cohort: values.cohort || null, ...options },
      });
      toast("Saved");
      go();
    },
  });
}
