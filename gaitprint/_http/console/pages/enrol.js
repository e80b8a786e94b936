import { call, resource } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { go, toGallery, toSubject } from "../lib/links.js";
import { enrolmentView } from "../ui/enrolment.js";
import { dropZone, readOptions, sampleMenu } from "../ui/files.js";
import { field, form, input } from "../ui/forms.js";
import { button, card, heading, iconButton, linkButton } from "../ui/parts.js";
import { consentFields } from "../ui/person.js";
import { empty, notice, region } from "../ui/states.js";
import { traceView } from "../ui/trace.js";

export function enrolPage({ gallery, query, signal }) {
  const chosen = new Map(); // from each file to its card
  const [previews, status, entry] = [h(".stack"), region(signal), h("")];
  const options = readOptions(() => add([...chosen.keys()]));
  const consent = consentFields(null);
  const hint = h(
    ".card",
    empty(
      "walk",
      "No recordings yet",
      "Each one appears here with the walking that will be kept, before anything is stored.",
    ),
  );
  const redraw = () => fill(previews, chosen.size ? [...chosen.values()] : hint);

  function add(files) {
    for (const file of files) {
      const body = region(signal);
      const remove = () => {
        chosen.delete(file);
        body.clear();
        redraw();
      };
      chosen.set(file, card([file.name, iconButton("close", `Remove ${file.name}`, remove)], body));
      const request = { files: [file], body: { options: options.values() } };
      body.show(
        (more) =>
          call("POST", "/v1/recordings:trace", { ...request, ...more }).then(
            traceView,
            options.offer,
          ),
        "Reading",
      );
    }
    status.clear();
    redraw();
  }

  async function enrol({ subject }) {
    if (!chosen.size) return fill(status, notice("bad", "Add at least one recording"));
    const task = async (more) => {
      const request = {
        files: [...chosen.keys()],
        body: { options: options.values(), consent: consent.values() },
      };
      const enrolment = await call("POST", resource({ gallery, subject }, ":enrol"), {
        ...request,
        ...more,
      });
      const open = linkButton(
        "Open the subject",
        toSubject(gallery, enrolment.subject.name),
        "primary",
      );
      fill(
        entry,
        card(
          null,
          enrolmentView(enrolment),
          h(
            ".actions",
            open,
            button("Enrol another", () => go(toGallery(gallery, "enrol"))),
          ),
        ),
      );
      previews.querySelectorAll("header button").forEach((remove) => remove.remove());
      open.focus();
    };
    submit.disabled = true;
    await status.show(task, "Fitting the templates");
    submit.disabled = false;
  }

  const name = field(
    "Name",
    input({ name: "subject", value: query.subject, required: true }),
    "Use an enrolled name to add walks",
  );
  const submit = h("button.button.primary", "Enrol");
  const drop = dropZone("Drop this person's recordings", add, { multiple: true });
  fill(
    entry,
    card(null, form("stack", enrol, name, drop, sampleMenu(add), options, consent, status, submit)),
  );
  redraw();
  return [
    heading("Enrol", `Add a person to the gallery “${gallery}”, or add walks to one.`),
    h(".columns.narrow-first", entry, previews),
  ];
}
