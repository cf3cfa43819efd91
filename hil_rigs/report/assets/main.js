// Ties every part of the page to one moment and one chosen train.

const PRINT_PX = 940;
const MARKED = ["violation", "fault", "halt"];

const runs = JSON.parse($("#data").textContent).map((run, number) => new Run(run, number));
const endS = Math.max(...runs.map(run => run.endS));
const diagrams = [...document.querySelectorAll(".diagram")].map(
  (holder, number) => new Diagram(holder, runs[number], name => seek(nowS, name)),
);
const speedChart = new SpeedChart(runs, seek);
const graph = new Graph(runs, endS, seek);
const eventList = new EventList(runs, seek);
let nowS = 0,
  zoom = 1,
  drawnPx = 0,
  printing = false,
  frame = null;

const screenPx = () => Math.max($("#track").clientWidth, 240);

function draw() {
  drawnPx = printing ? PRINT_PX : screenPx();
  for (const diagram of diagrams) diagram.draw(drawnPx, printing ? 0 : zoom);
  speedChart.draw(drawnPx, $("#train").value, nowS);
  graph.draw(drawnPx, $("#train").value);
  seek(nowS);
}

function seek(timeS, train) {
  nowS = clamp(timeS, 0, endS);
  if (train !== undefined && train !== $("#train").value) {
    $("#train").value = train;
    return draw();
  }
  $("#time").value = nowS;
  $("#clock").textContent = `${nowS.toFixed(2)} s`;
  $("#shown").textContent = `at ${nowS.toFixed(2)} s`;
  $("#health").style.setProperty("--now", `${(100 * nowS) / (endS || 1)}%`);
  for (const part of [...diagrams, speedChart, graph, eventList])
    part.show(nowS, $("#train").value);
  for (const diagram of diagrams) diagram.follow();
}

function play(on) {
  cancelAnimationFrame(frame);
  frame = null;
  $("#play").textContent = on ? "Pause" : "Play";
  if (!on) return;
  if (nowS >= endS) seek(0);
  let lastMs;
  const step = atMs => {
    seek(nowS + (Math.min(atMs - (lastMs ?? atMs), 250) / 1000) * $("#pace").value);
    lastMs = atMs;
    if (nowS < endS) frame = requestAnimationFrame(step);
    else play(false);
  };
  frame = requestAnimationFrame(step);
}

/** The page opens at what a reader came for: the worst violation, or else the first intervention. */
function opening(names) {
  const moments = pick =>
    runs
      .flatMap(run => names.flatMap(name => pick(run, name).map(event => ({ ...event, name }))))
      .sort((a, b) => a.timeS - b.timeS);
  const violations = moments((run, name) => run.violationsOf(name));
  const wreck = violations.find(({ subject }) => subject === "collision" || subject === "overturn");
  const other = runs.flatMap(run => run.violations)[0];
  return (
    wreck ??
    violations[0] ??
    other ??
    moments((run, name) => run.ordersOf(name))[0] ?? { timeS: endS / 2 }
  );
}

function markSlider() {
  const places = new Set();
  for (const { kind, timeS, subject, text } of eventList.all.filter(event =>
    MARKED.includes(event.kind),
  )) {
    const left = ((100 * timeS) / (endS || 1)).toFixed(1);
    if (places.has(kind + left)) continue;
    places.add(kind + left);
    html($("#marks"), "i", { class: kind, style: `left:${left}%`, title: `${subject}: ${text}` });
  }
}

const names = [...new Set(runs.flatMap(run => [...run.trains.keys()]))];
for (const name of names) html($("#train"), "option", { value: name }, name);
$("#train").hidden = names.length < 2;
$("#train").onchange = draw;
$("#time").oninput = event => seek(+event.target.value);
$("#time").onkeydown = event => {
  const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!way) return;
  event.preventDefault();
  seek(nowS + way * (event.shiftKey ? 5 : 0.5));
};
$("#play").onclick = () => play(frame === null);
for (const [button, factor] of [
  ["#in", 2],
  ["#out", 0.5],
]) {
  $(button).onclick = () => {
    if (factor > 1 || diagrams.some(diagram => diagram.width > drawnPx))
      zoom = Math.min(zoom * factor, 16);
    draw();
  };
}
for (const [button, factor] of [
  ["#closer", 2],
  ["#wider", 0.5],
]) {
  $(button).onclick = () => {
    speedChart.zoom = clamp(speedChart.zoom * factor, 1, 256);
    draw();
  };
}
for (const button of document.querySelectorAll("[data-time]"))
  button.onclick = () => seek(+button.dataset.time);
onresize = () => printing || drawnPx === screenPx() || draw();
onbeforeprint = onafterprint = event => {
  printing = event.type === "beforeprint";
  draw();
};
markSlider();
const start = opening(names);
nowS = start.timeS;
if (start.name !== undefined) $("#train").value = start.name;
draw();
