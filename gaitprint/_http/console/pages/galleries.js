import { call, can, resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { figure } from "../lib/format.js";
import { go, toGallery } from "../lib/links.js";
import { checkbox, dialog, field, input } from "../ui/forms.js";
import { badge, button, chips, heading, linkButton, stats } from "../ui/parts.js";
import { empty } from "../ui/states.js";

export const OPTIONS = [
  [
    "reject_duplicates",
    "Refuse duplicates",
    "An enrolment that matches another subject is refused.",
  ],
  ["reject_replays", "Refuse replays", "A walk that copies an earlier recording is no match."],
];

export function galleriesPage({ galleries, signal }) {
  const create = (kind) => can("admin") && button("New gallery", createGallery, kind, "plus");
  const lead = "A gallery holds people who were recorded the same way.";
  if (!galleries.length) {
    const enrol =
      can("enrol") &&
      linkButton("Enrol someone", toGallery("default", "enrol"), "primary", "enrol");
    const text =
      "Enrolling the first person makes one, and fixes the channels that its walks need.";
    return [
      heading("Galleries", lead),
      h(".card", empty("galleries", "No galleries yet", text, enrol, create())),
    ];
  }
  // One at a time, so that many galleries do not use up the token's calls.
  let queue = Promise.resolve();
  const tile = (gallery) => {
    const state = h(".actions");
    if (can("admin"))
      queue = queue
        .then(() => calibrationBadges(gallery, signal))
        .then((found) => state.append(...found));
    return h(
      "a.card.tile",
      { href: toGallery(gallery.name) },
      h("header", h("h2", gallery.name), state),
      stats([
        ["Subjects", figure(gallery.subject_count, 0)],
        ["Walks", figure(gallery.walk_count, 0)],
      ]),
      gallery.channels.length
        ? chips(gallery.channels, 3)
        : h("p.muted", "The first enrolment fixes its channels."),
    );
  };
  return [heading("Galleries", lead, create("primary")), h(".tiles", galleries.map(tile))];
}

export function calibrationBadge({ threshold, searched }) {
  if (!searched) return badge("Empty");
  return threshold == null ? badge("Cannot decide", "warn") : badge("Ready", "good");
}

async function calibrationBadges({ name }, signal) {
  try {
    const calibration = await call("GET", resource({ gallery: name }, "/calibration"), { signal });
    const { length } = calibration.warnings;
    return [
      ...(length ? [badge(length > 1 ? `${length} warnings` : "1 warning", "warn")] : []),
      calibrationBadge(calibration),
    ];
  } catch {
    return [badge("Not available", "bad")];
  }
}

function createGallery() {
  dialog({
    title: "New gallery",
    text: "Keep each sensor, and each place where it is worn, in a gallery of its own.",
    fields: [
      field("Name", input({ name: "gallery", required: true })),
      OPTIONS.map(([name, label, hint]) => checkbox(label, { name }, hint)),
    ],
    action: "Create",
    run: async (values) => {
      const options = Object.fromEntries(OPTIONS.map(([name]) => [name, name in values]));
      await call("POST", "/v1/galleries", { body: { gallery: values.gallery, ...options } });
      go(toGallery(values.gallery));
    },
  });
}
