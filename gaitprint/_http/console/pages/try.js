import { call, can, resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, error, figure, sentence } from "../lib/format.js";
import { dropZone, readOptions, sampleMenu } from "../ui/files.js";
import { field, form, input, select } from "../ui/forms.js";
import { card, heading, table } from "../ui/parts.js";
import { predictionView } from "../ui/prediction.js";
import { empty, failure, region, warnings } from "../ui/states.js";
import { traceView } from "../ui/trace.js";
import { verdict } from "../ui/verdict.js";

const RATES = [
  ["", "Default"],
  ...[10, 100, 1000, 10_000].map((n) => [`${1 / n}`, `1 in ${figure(n, 0)}`]),
];

export function tryPage({ gallery, signal }) {
  let file;
  const result = region(signal);
  const choose = (files) => {
    [file] = files;
    run();
  };
  const options = readOptions(run);
  const claim = input({ placeholder: "Anyone", onchange: run });
  const rate = select(RATES, "", { onchange: run });

  function run() {
    if (!file) return;
    const probe = {
      gallery,
      file,
      options: options.values(),
      subject: claim.value.trim(),
      rate: Number(rate.value) || null,
    };
    result.show((more) => examine(probe, more).catch(options.offer), `Searching for ${file.name}`);
  }

  const fields = h(
    ".fields",
    sampleMenu(choose),
    field("Claims to be", claim),
    field("Strangers admitted", rate),
  );
  result.append(
    h(
      ".card",
      empty(
        "walk",
        "No walk yet",
        "Drop a recording to see the decision, the nearest subjects, and how well their models predict it.",
      ),
    ),
  );
  return [
    heading(
      "Try a walk",
      `Search the gallery “${gallery}” for the person in a recording. The decision is logged like any other.`,
    ),
    card(
      null,
      form(
        "probe",
        () => claim.blur(),
        dropZone("Drop a recording", choose),
        h(".stack.tight", fields, options),
      ),
    ),
    result,
  ];
}

async function examine({ gallery, file, options, subject, rate }, more) {
  const send = (path, body, how = more) =>
    call("POST", path, { files: [file], body: { options, ...body }, ...how });
  const trace = await send("/v1/recordings:trace");
  const recording = card(file.name, traceView(trace));
  if (!trace.inspection.usable) return recording;
  let answer;
  try {
    answer = subject
      ? await send(resource({ gallery, subject }, ":verify"), { fmr: rate })
      : await send(resource({ gallery }, ":identify"), { fpir: rate });
  } catch (refusal) {
    return [failure(refusal), recording];
  }
  const candidates = answer.candidates ?? [
    { ...answer, rank: 1, channels: answer.departure.channels },
  ];
  const [fit, title] = [region(more.signal), h("span")];
  const explain = (candidate) => {
    title.textContent = `Model of ${candidate.subject}`;
    const predict = (how) =>
      send(resource({ gallery, subject: candidate.subject }, ":predict"), {}, how);
    fit.show(async (how) => predictionView(candidate, can("admin") ? await predict(how) : null));
  };
  const hasFit = candidates[0].channels.length > 0;
  if (hasFit) explain(candidates[0]);
  const searched = answer.searched
    ? `Searched ${count(answer.searched, "subject")} with`
    : "Compared";
  const basis = h(
    "small.muted",
    `${searched} ${count(answer.strides, "stride")}. `,
    answer.reason && sentence(answer.reason),
  );
  const others = answer.warnings.filter((text) => !trace.inspection.warnings.includes(text));
  return [
    h(
      ".columns",
      card(
        null,
        verdict(answer),
        warnings(others),
        candidateTable(candidates, hasFit && explain),
        basis,
      ),
      hasFit && card(title, fit),
    ),
    recording,
  ];
}

function candidateTable(candidates, explain) {
  const name = (one) =>
    explain
      ? h(
          "label.check.name",
          h("input", {
            type: "radio",
            name: "candidate",
            checked: one.rank === 1,
            onchange: () => explain(one),
          }),
          one.subject,
        )
      : one.subject;
  const columns = [
    ["Candidate", name],
    ["Score", (one) => h("strong", figure(one.score)), "number"],
    ["VAF %", (one) => figure(one.vaf), "number"],
    ["MAE", (one) => error(one.mae), "number"],
  ];
  return table(columns, candidates);
}
