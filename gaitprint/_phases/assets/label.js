const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const chart = byId("chart");
const scroller = byId("scroller");

const COLOURS = ["#d55e00", "#e69f00", "#0072b2", "#56b4e9", "#009e73", "#cc79a7", "#7a4fb5"];
const GREY = "#55616f";
const TOP = 30;
const PANEL = Math.max(90, Math.min(200, (innerHeight - 270) / data.signals.length));
const BOTTOM = TOP + PANEL * data.signals.length;
const endS = data.startS + (data.signals[0].values.length - 1) / data.rateHz;

const phases = data.cycle.map((phase, place) => ({ ...phase, colour: COLOURS[place % COLOURS.length] }));
const turns = ["turn_start", "turn_end"].map((event) => ({ event, side: "", colour: GREY }));
const kinds = [...phases, ...turns];

let events = data.events;
let selected = null;
let savedCsv = toCsv();
let pixelsPerS = Number(byId("zoom").value);
const history = [];
const marks = new Map();

const kindOf = (event) => kinds.find((kind) => kind.event === event.event && kind.side === event.side);
const placeOf = (event) => phases.indexOf(kindOf(event));
const words = (event) => `${event.side} ${event.event.replaceAll("_", " ")}`.trim();
const xOf = (timeS) => (timeS - data.startS) * pixelsPerS;
const timeAt = (clientX) => data.startS + (clientX - chart.getBoundingClientRect().left) / pixelsPerS;

function inOrder() {
  return [...events].sort((a, b) => a.timeS - b.timeS);
}

function toCsv() {
  const quoted = (text) => (/[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const rows = inOrder().map((event) => `${event.timeS},${quoted(event.event)},${event.side}\n`);
  return "time_s,event,side\n" + rows.join("");
}

function nearestSample(timeS) {
  const sample = Math.round((Math.min(Math.max(timeS, data.startS), endS) - data.startS) * data.rateHz);
  return Number((data.startS + sample / data.rateHz).toFixed(3));
}

// Drawing

function shape(parent, tag, attributes, text = "") {
  const element = document.createElementNS(chart.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function emptied(id) {
  byId(id).replaceChildren();
  return byId(id);
}

function drawSignals() {
  const layer = emptied("signals");
  chart.setAttribute("width", xOf(endS));
  chart.setAttribute("height", BOTTOM + 24);
  data.signals.forEach(({ values }, row) => {
    const low = values.reduce((a, b) => Math.min(a, b));
    const range = values.reduce((a, b) => Math.max(a, b)) - low || 1;
    const floor = TOP + PANEL * (row + 1);
    const points = values.map((value, sample) => [
      (sample / data.rateHz) * pixelsPerS,
      floor - 6 - ((value - low) / range) * (PANEL - 12),
    ]);
    shape(layer, "line", { class: "rule", x2: xOf(endS), y1: floor, y2: floor });
    shape(layer, "polyline", { class: "signal", points: points.join(" ") });
  });
  for (let second = Math.floor(data.startS) + 1; second < endS; second += pixelsPerS < 50 ? 5 : 1) {
    shape(layer, "text", { x: xOf(second), y: BOTTOM + 16 }, `${second} s`);
  }
}

function drawBands() {
  const layer = emptied("bands");
  const pairs = (list) => list.slice(1).map((end, index) => [list[index], end]);
  const turning = pairs(inOrder().filter((event) => turns.includes(kindOf(event))))
    .filter(([start, end]) => kindOf(start) === turns[0] && kindOf(end) === turns[1]);
  const whole = pairs(inOrder().filter((event) => placeOf(event) >= 0))
    .filter(([start, end]) => placeOf(end) === (placeOf(start) + 1) % phases.length)
    .filter(([start, end]) => !turning.some(([a, b]) => start.timeS < b.timeS && a.timeS < end.timeS));
  for (const [start, end] of [...whole, ...turning]) {
    const { name = "turn", colour } = kindOf(start);
    const x = xOf(start.timeS);
    const width = xOf(end.timeS) - x;
    shape(layer, "rect", { class: "band", x, width, y: TOP, height: BOTTOM - TOP, fill: colour });
    if (width > 7 * name.length) shape(layer, "text", { x: x + width / 2, y: TOP - 18 }, name);
  }
}

function newMark(event) {
  const colour = kindOf(event)?.colour ?? GREY;
  const mark = shape(byId("boundaries"), "g", { class: "boundary", tabindex: 0, color: colour });
  shape(mark, "title", {}, words(event));
  shape(mark, "rect", { x: -5, width: 10, y: TOP - 14, height: BOTTOM - TOP + 14 });
  shape(mark, "line", { y1: TOP - 6, y2: BOTTOM });
  shape(mark, "circle", { cy: TOP - 7, r: 5 });
  mark.onfocus = () => select(event);
  mark.onpointerdown = (pointer) => drag(event, mark, pointer);
  mark.ondblclick = (click) => click.stopPropagation();
  mark.oncontextmenu = (click) => {
    click.preventDefault();
    remove(event);
  };
  return mark;
}

function draw() {
  drawBands();
  for (const [event, mark] of marks) {
    if (!events.includes(event)) {
      mark.remove();
      marks.delete(event);
    }
  }
  for (const event of events) {
    if (!marks.has(event)) marks.set(event, newMark(event));
    marks.get(event).setAttribute("transform", `translate(${xOf(event.timeS)})`);
    marks.get(event).classList.toggle("selected", event === selected);
  }
  byId("delete").disabled = !selected;
  byId("undo").disabled = !history.length;
  const unsaved = toCsv() === savedCsv ? "" : ", not saved";
  const chosen = selected ? ` Selected: ${words(selected)} at ${selected.timeS.toFixed(2)} s.` : "";
  byId("status").textContent = `${events.length} events${unsaved}.${chosen}`;
}

// Editing

function select(event) {
  selected = event;
  draw();
}

function remember() {
  history.push(structuredClone(events));
}

function move(event, timeS) {
  event.timeS = nearestSample(timeS);
  draw();
}

function drag(event, mark, press) {
  if (press.button !== 0) return;
  const gripS = timeAt(press.clientX) - event.timeS;
  let moved = false;
  select(event);
  mark.setPointerCapture(press.pointerId);
  mark.onlostpointercapture = () => (mark.onpointermove = null);
  mark.onpointermove = (pointer) => {
    if (!moved) remember();
    moved = true;
    move(event, timeAt(pointer.clientX) - gripS);
  };
}

function add(timeS) {
  const before = inOrder().findLast((event) => event.timeS <= timeS && placeOf(event) >= 0);
  const kind = kinds[byId("kind").value] ?? phases[before ? (placeOf(before) + 1) % phases.length : 0];
  remember();
  events.push({ timeS: nearestSample(timeS), event: kind.event, side: kind.side });
  select(events.at(-1));
}

function remove(event) {
  remember();
  events = events.filter((other) => other !== event);
  select(null);
}

function undo() {
  events = history.pop() ?? events;
  select(null);
}

function save() {
  savedCsv = toCsv();
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([savedCsv], { type: "text/csv" }));
  link.download = data.fileName;
  link.click();
  draw();
}

function zoom() {
  const middleS = (scroller.scrollLeft + scroller.clientWidth / 2) / pixelsPerS;
  pixelsPerS = Number(byId("zoom").value);
  drawSignals();
  draw();
  scroller.scrollLeft = middleS * pixelsPerS - scroller.clientWidth / 2;
}

function press(key) {
  const samples = { ArrowLeft: -1, ArrowRight: 1 }[key.key];
  const command = key.ctrlKey || key.metaKey;
  if (command && key.key === "z") undo();
  else if (command && key.key === "s") save();
  else if (!selected || key.target.matches("input, select")) return;
  else if (key.key === "Delete" || key.key === "Backspace") remove(selected);
  else if (samples) {
    remember();
    move(selected, selected.timeS + samples / data.rateHz);
  } else return;
  key.preventDefault();
}

// Start

function listed(parent, tag, text) {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

kinds.forEach((kind, index) => byId("kind").add(new Option(words(kind), index)));
for (const phase of phases) {
  listed(byId("legend"), "li", `${words(phase)} starts ${phase.name}`).style.setProperty("--colour", phase.colour);
}
data.signals.forEach(({ caption }, row) => {
  listed(byId("captions"), "span", caption).style.top = `${TOP + PANEL * row + 4}px`;
});

chart.ondblclick = (click) => add(timeAt(click.clientX));
byId("delete").onclick = () => remove(selected);
byId("undo").onclick = undo;
byId("save").onclick = save;
byId("zoom").oninput = zoom;
addEventListener("keydown", press);
addEventListener("beforeunload", (leaving) => toCsv() === savedCsv || leaving.preventDefault());

drawSignals();
draw();
if (events.length) scroller.scrollLeft = xOf(inOrder()[0].timeS - 0.5);
