import { call, can, resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, date, figure, time } from "../lib/format.js";
import { go, toGallery, toSubject, withQuery } from "../lib/links.js";
import { dialog, field, input, typeToConfirm } from "../ui/forms.js";
import { button, card, facts, heading, linkButton, table } from "../ui/parts.js";
import { attributeFields, consentBadge, consentFields, merge } from "../ui/person.js";
import { toast } from "../ui/states.js";

export async function subjectPage({ gallery, subject: name, signal }) {
  const subject = await call("GET", resource({ gallery, subject: name }), { signal });
  const { consent, attributes, walks } = subject;
  const isAdmin = can("admin");
  const columns = [
    ["Enrolled", (walk) => time(walk.create_time, "short")],
    ["Sensor", (walk) => walk.sensor, "wide"],
    ["Length", (walk) => `${figure(walk.duration_s)} s`, "number.wide"],
    ["Strides", (walk) => figure(walk.strides, 0), "number"],
    ["Stride time", (walk) => `${figure(walk.stride_s, 2)} s`, "number.wide"],
  ];
  if (isAdmin && walks.length > 1) {
    columns.push([
      h("span.unseen", "Actions"),
      (walk) => button("Remove", () => removeWalk(subject, walk), "quiet"),
      "number",
    ]);
  }
  const actions = isAdmin && [
    linkButton("Decisions", withQuery("#/decisions", { gallery, subject: name })),
    button("Rename", () => rename(subject)),
    button("Merge", () => mergeInto(subject)),
    button("Erase", () => erase(subject), "danger"),
  ];
  const pairs = Object.entries(attributes);
  return [
    heading(
      subject.name,
      [`Enrolled in “${gallery}” on ${date(subject.create_time)} · id `, h("code", subject.id)],
      actions,
    ),
    h(
      ".columns",
      card(
        ["Consent", button("Edit consent", () => edit(subject, "consent", consentFields(consent)))],
        facts([
          ["Status", consentBadge(consent)],
          ["Reference", consent?.reference || "–"],
          ["Expires", consent?.expire_time ? time(consent.expire_time) : consent ? "Never" : "–"],
        ]),
      ),
      card(
        [
          "Attributes",
          button("Edit attributes", () => edit(subject, "attributes", attributeFields(attributes))),
        ],
        pairs.length
          ? facts(pairs)
          : h("p.muted", "None. Keep a team or a badge number here, and search by it."),
      ),
    ),
    card(
      [
        "Walks",
        linkButton(
          "Add a walk",
          withQuery(toGallery(gallery, "enrol"), { subject: name }),
          "",
          "plus",
        ),
      ],
      table(columns, walks),
    ),
  ];
}

const pathOf = ({ gallery, name }, rest) => resource({ gallery, subject: name }, rest);

function edit(subject, part, fields) {
  const run = async () => {
    await call("PATCH", pathOf(subject), { body: { [part]: fields.values() } });
    toast("Saved");
    go();
  };
  dialog({ title: `Edit ${part}`, fields, action: "Save", run });
}

function rename(subject) {
  const run = async ({ new_name }) => {
    const { name } = await call("POST", pathOf(subject, ":rename"), { body: { new_name } });
    toast(`Renamed to ${name}`);
    go(toSubject(subject.gallery, name));
  };
  const fields = field(
    "New name",
    input({ name: "new_name", value: subject.name, required: true }),
  );
  dialog({ title: `Rename ${subject.name}`, fields, action: "Rename", run });
}

function mergeInto({ gallery, name }) {
  dialog({
    title: `Merge ${name} into another subject`,
    text: `The walks and attributes of ${name} move to the other, and this name goes. The consent that expires first applies. It cannot be undone.`,
    fields: field("Name of the subject who remains", input({ name: "into", required: true })),
    action: "Merge",
    run: async ({ into }) => {
      await merge(gallery, name, into);
      go(toSubject(gallery, into));
    },
  });
}

function erase(subject) {
  dialog({
    title: `Erase ${subject.name}?`,
    text: `This removes their name, attributes, templates and ${count(subject.walks.length, "walk")} from the store. It cannot be undone.`,
    fields: typeToConfirm(subject.name),
    action: "Erase",
    danger: true,
    run: async () => {
      await call("DELETE", pathOf(subject));
      toast(`Erased ${subject.name}`);
      go(toGallery(subject.gallery, "subjects"));
    },
  });
}

function removeWalk(subject, walk) {
  dialog({
    title: "Remove this walk?",
    text: `The walk of ${time(walk.create_time)} is erased, and ${subject.name} is refitted without it.`,
    action: "Remove",
    danger: true,
    run: async () => {
      await call("DELETE", pathOf(subject, `/walks/${walk.id}`));
      toast("Removed the walk");
      go();
    },
  });
}
