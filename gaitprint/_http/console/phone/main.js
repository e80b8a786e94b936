// The phone page: records a walk from the browser's motion sensors, to enrol, verify or identify.

import { call, can, listGalleries, resource, session, signOut } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { count, figure, sentence } from "../lib/format.js";
import { enrolmentView } from "../ui/enrolment.js";
import { field, form, input, segmented } from "../ui/forms.js";
import { brand, button, card, heading } from "../ui/parts.js";
import { signIn } from "../ui/sign-in.js";
import { failure, notice, region, warnings } from "../ui/states.js";
import { bestOf, verdict } from "../ui/verdict.js";
import { liveStream } from "./live.js";
import { problem, requestMotion, toSamples } from "./motion.js";
import { pocketScreen } from "./pocket.js";
import { beeper, COUNTDOWN_S, record } from "./recorder.js";

// A live stream's error rate holds for any 20 s, so one of that length is one attempt.
const MODES = {
  enrol: { label: "Enrol", scope: "enrol", duration: 40, run: enrol },
  verify: { label: "Verify", scope: "identify", duration: 20, run: decide },
  identify: { label: "Identify", scope: "identify", duration: 20, run: decide },
};
const stoppedEarly = () =>
  problem("you stopped before the walk began; start again when you are ready");

/** Show the pocket screen for one recording. `task` gets it, and the function that records. */
async function inPocket(duration, task) {
  const beep = beeper();
  await requestMotion();
  const stopping = new AbortController();
  const screen = pocketScreen(() => stopping.abort());
  const onCountdown = (left) => screen.show("Pocket the phone", left, left / COUNTDOWN_S);
  onCountdown(COUNTDOWN_S);
  screen.say("Leave the screen on. Start walking at the beep.");
  const walk = async (keep) => {
    let hasBegun = false;
    const onSample = (sample) => {
      if (!hasBegun) screen.say("Walk as you usually do, until two beeps.");
      hasBegun = true;
      screen.show("Walk", Math.max(0, Math.ceil(duration - sample.time)), sample.time / duration);
      keep(sample);
    };
    await record({ duration, signal: stopping.signal, beep, onCountdown, onSample });
    if (!hasBegun) throw stoppedEarly();
  };
  try {
    await task(screen, walk);
  } finally {
    stopping.abort();
    screen.close();
  }
}

async function enrol(target, duration, result) {
  const samples = [];
  await inPocket(duration, (_, walk) => walk((sample) => samples.push(sample)));
  // If the upload fails, "Try again" sends the same walk.
  const body = { sources: [{ samples: toSamples(samples) }] };
  const task = async (options) =>
    card(null, enrolmentView(await call("POST", resource(target, ":enrol"), { body, ...options })));
  await result.show(task, "Enrolling");
}

async function decide(target, duration, result) {
  const answers = [];
  await inPocket(duration, async (screen, walk) => {
    const stream = liveStream(
      resource(target, target.subject ? ":verifyLive" : ":identifyLive"),
      (answer) => {
        answers.push(answer);
        const { subject, score } = bestOf(answer);
        screen.say(
          answer.decision === "match"
            ? `Match: ${subject}, score ${figure(score)}`
            : "No match so far.",
        );
      },
    );
    try {
      await Promise.race([walk(stream.add), stream.closed]);
      stream.end();
      await stream.closed;
    } finally {
      stream.abort();
    }
  });
  if (!answers.length)
    throw problem("too little steady walking arrived; walk on level ground without stopping");
  const matches = answers.filter((answer) => answer.decision === "match");
  const best = (matches.length ? matches : answers).reduce((a, b) =>
    bestOf(b).score > bestOf(a).score ? b : a,
  );
  const agreeing = matches.filter(
    (answer) => bestOf(answer).subject === bestOf(best).subject,
  ).length;
  const basis = `This is the strongest of ${count(answers.length, "live answer")}, of which ${agreeing} matched. `;
  fill(
    result,
    card(
      null,
      verdict(best),
      warnings(best.warnings),
      h("small.muted", basis, best.reason && sentence(best.reason)),
    ),
  );
}

async function page() {
  if (!isSecureContext) {
    return notice(
      "bad",
      "a browser gives its motion sensors only to a page on HTTPS; serve with --tls-cert and --tls-key, as docs/how-to/phone.md shows",
    );
  }
  const galleries = (await listGalleries()).filter(({ channels }) =>
    channels.every((name) => /^(acc|gyr)_/.test(name)),
  );
  const modes = Object.keys(MODES).filter((name) => can(MODES[name].scope));
  let [mode] = modes;
  const result = region();
  const names = h(
    "datalist",
    { id: "galleries" },
    galleries.map(({ name }) => h("option", { value: name })),
  );
  const gallery = input({
    name: "gallery",
    required: true,
    list: names.id,
    value: localStorage.getItem("gallery") ?? session.galleries[0] ?? "phone",
  });
  const subject = input({ name: "subject", required: true });
  const [subjectField, steps] = [field("Name", subject), h("ol.steps")];
  const start = h("button.button.primary.large", "Start");

  function choose(chosen) {
    mode = chosen;
    subject.disabled = subjectField.hidden = mode === "identify";
    const texts = [
      `Tap Start. You have ${COUNTDOWN_S} seconds to put the phone in a front trouser pocket, with the screen on.`,
      `At the beep, walk for ${MODES[mode].duration} seconds on level ground.`,
      "At two beeps, take the phone out.",
    ];
    fill(
      steps,
      texts.map((text) => h("li", text)),
    );
  }

  async function submit(target) {
    localStorage.setItem("gallery", target.gallery);
    result.clear();
    start.disabled = true;
    try {
      await MODES[mode].run(target, MODES[mode].duration, result);
    } catch (error) {
      fill(result, failure(error));
    }
    start.disabled = false;
    scrollTo(0, 0);
  }

  choose(mode);
  const fields = [
    segmented(
      "What to do",
      modes.map((name) => [name, MODES[name].label]),
      mode,
      choose,
    ),
    subjectField,
    field("Gallery", gallery, "One for phones only. Enrolling creates it."),
    names,
    steps,
    !navigator.wakeLock &&
      notice(
        "warn",
        "this browser cannot keep the screen on; set the phone's auto-lock to two minutes or more",
      ),
    start,
  ];
  result.ariaLive = "polite";
  return [result, card(null, form("stack", submit, fields))];
}

await signIn();
const body = region();
const top = h(".row.spread", brand("/"), session.has_token && button("Sign out", signOut, "quiet"));
const caveat = h(
  "small.muted",
  "This page has been tested with recorded walks in Chromium, and has not been tried on a physical phone.",
);
fill(
  document.body,
  h(
    "main.phone",
    top,
    heading("Record a walk", "Your phone's motion sensors are all it takes."),
    body,
    caveat,
  ),
);
body.show(page);
