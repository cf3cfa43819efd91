// The time-distance graph: every train's chainage against time.

const JUMP_M = 50; // Less is only a crossover that is longer than the line beside it.

class Graph {
  constructor(runs, endS, onSeek) {
    Object.assign(this, { runs, endS, onSeek });
    this.trains = runs.flatMap(run => [...run.trains.values()]);
    this.ways = new Map(this.trains.map(train => [train, Graph.stretches(train)]));
  }

  /** Lists of samples, within each of which the chainage does not jump. */
  static stretches(train) {
    const found = [];
    let before;
    for (const sample of train.samples) {
      const { chainageM, direction } = train.place(sample.legs, sample.frontM);
      const now = { sample, frontM: chainageM, rearM: chainageM - direction * sample.lengthM };
      if (
        !before ||
        Math.abs(chainageM - before.frontM) > sample.runM - before.sample.runM + JUMP_M
      )
        found.push([]);
      found.at(-1).push((before = now));
    }
    return found;
  }

  draw(widthPx, chosen) {
    $("#graph").hidden = !this.trains.length;
    if (!this.trains.length) return;
    const [lowM, highM] = extent(
      [...this.ways.values()].flat(2).flatMap(each => [each.frontM, each.rearM]),
    );
    const spareM = 0.06 * (highM - lowM) + 5,
      endS = this.endS || 1;
    this.range = [lowM - spareM, highM + spareM];
    const chart = (this.chart = new Chart(
      $("#graph .chart"),
      widthPx,
      this.trains.length > 6 ? 480 : 320,
      [0, endS],
      this.range,
      "Time and distance",
      this.onSeek,
    ));
    chart.axes(
      ticks(0, endS, widthPx / 80).map(s => [s, s]),
      ticks(...this.range, 8).map(atM => [atM, chainage(atM)]),
      "Time, s",
      "Chainage",
    );
    for (const train of this.trains) this.band(train, train.name === chosen);
    for (const train of this.trains) this.marks(train);
    this.cursor = stroke(chart.svg, "cursor", "");
  }

  band(train, isChosen) {
    const { chart } = this,
      stretches = this.ways.get(train);
    const group = svg(chart.svg, "g", { class: train.run.style + (isChosen ? " chosen" : "") });
    const edge = (stretch, key) => stretch.map(each => [each.sample.timeS, each[key]]);
    const outline = stretches.flatMap(each => [
      ...edge(each, "frontM"),
      ...edge(each, "rearM").reverse(),
      null,
    ]);
    stroke(group, "band", chart.line(outline), train.name);
    stroke(
      group,
      "front",
      chart.line(
        stretches.flatMap(each => [...edge(each, "frontM"), null]),
        true,
      ),
    );
    if (!isChosen) return;
    const reach = train.samples.map(({ timeS, legs, endM }) => {
      const atM = endM === null ? NaN : train.place(legs, endM).chainageM;
      return atM >= this.range[0] && atM <= this.range[1] ? [timeS, atM] : null;
    });
    stroke(group, train.run.number ? "reach second" : "reach", chart.line(reach));
  }

  marks(train) {
    const { chart } = this,
      { run, name } = train;
    const at = timeS => {
      const state = train.at(timeS) ?? train.samples[0];
      return [
        chart.x(state === train.samples[0] ? state.timeS : timeS),
        chart.y(train.place(state.legs, state.frontM).chainageM),
      ];
    };
    for (const found of run.violationsOf(name))
      cross(chart.svg, at(found.timeS), `${found.subject}: ${found.text}`);
    const text = this.runs.length > 1 ? `${name}, ${run.label}` : name,
      half = textPx(text) / 2 + 4;
    const shares =
      this.runs.length > 1 ? [0.97, 0.92, 0.8, 0.65, 0.5, 0.3] : [0.03, 0.15, 0.3, 0.5, 0.7, 0.95];
    const centres = shares
      .map(share => at(share * run.endS))
      .flatMap(([x, y]) => [
        [x, y - 6],
        [x, y + 14],
        [x - half - 14, y + 10],
        [x + half + 14, y + 4],
      ]);
    chart.paper.label(
      chart.svg,
      `own ${run.style}`,
      text,
      centres.filter(
        ([x, y]) => x - half > chart.left && x + half < chart.right && y < chart.bottom,
      ),
    );
  }

  show(timeS) {
    this.cursor?.setAttribute("d", this.chart.upright(timeS));
  }
}
