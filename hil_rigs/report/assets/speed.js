// One train's speed against the distance that it has run, with all that bounds it.

const CURVES = ["emergency", "service", "warning", "permitted"];

class SpeedChart {
  constructor(runs, onSeek) {
    Object.assign(this, { runs, onSeek, zoom: 1 });
  }

  /** Zoomed in, it shows the stretch around where the train is. */
  draw(widthPx, name, timeS) {
    Object.assign(this, { widthPx, name });
    const trains = (this.trains = this.runs.map(run => run.trains.get(name)).filter(Boolean));
    $("#speed").hidden = !trains.length;
    if (!trains.length) return;
    $("#whose").textContent = name;
    const lastM = train => train.samples.at(-1).runM;
    const furthest = (this.furthest = trains.reduce((a, b) => (lastM(b) > lastM(a) ? b : a)));
    const wholeM = 1.02 * Math.max(lastM(furthest), 10),
      spanM = wholeM / this.zoom;
    const fromM = clamp((furthest.at(timeS)?.runM ?? 0) - spanM / 2, 0, wholeM - spanM);
    this.range = [fromM, fromM + spanM];
    this.most = SpeedChart.highest(trains);
    const chart = (this.chart = new Chart(
      $("#speed .chart"),
      widthPx,
      widthPx < 600 ? 280 : 360,
      this.range,
      [0, this.most],
      `Speed against distance, ${name}`,
      runM => this.seek(furthest, runM),
    ));
    stroke(
      chart.layer(),
      "allowed",
      `${chart.line([[0, 0], ...this.steps(furthest, "limit"), [lastM(furthest), 0]])}Z`,
    );
    chart.axes(
      this.chainages(furthest, spanM, widthPx / 90).filter(([runM]) => this.holds(runM)),
      ticks(0, this.most, 10).map(v => [v, v]),
      `Chainage of the front, along ${lastM(furthest).toFixed(0)} m run`,
      "km/h",
    );
    this.layer = chart.layer();
    for (const train of trains)
      this.bounds(train, train !== trains[0] && trains[0].samples.some(s => s.warning));
    for (const train of trains.toReversed()) {
      // The model stops a wreck dead, which is no speed curve.
      const points = train.samples.map((s, n) =>
        !s.speed && train.samples[n - 1]?.speed > 8 ? null : [s.runM, s.speed],
      );
      stroke(this.layer, `speed ${train.run.style}`, chart.line(points, true));
    }
    this.cursor = chart.layer();
    for (const train of trains) this.marks(train);
    for (const entry of document.querySelectorAll("#speed [data-for]")) {
      entry.hidden = !chart.svg.querySelector(`path.${entry.dataset.for}:not([d=""])`);
    }
  }

  /** An overturning speed far above all else would only squash the rest. */
  static highest(trains) {
    const [, fastest] = extent(
      trains.flatMap(train => [
        ...train.samples.map(s => Math.max(s.speed, s.emergency ?? 0)),
        ...train.limits.map(each => each.limit),
      ]),
    );
    const [overturns] = extent(
      trains.flatMap(train => train.limits.map(each => each.overturns).filter(Boolean)),
    );
    return 1.12 * Math.max(fastest, overturns < 1.4 * fastest ? overturns : 0, 10);
  }

  holds(runM) {
    return this.range[0] <= runM && runM <= this.range[1];
  }

  seek(train, runM) {
    const index = clamp(
      lastUpTo(train.samples, runM, s => s.runM),
      0,
      train.samples.length - 1,
    );
    const a = train.samples[index],
      b = train.samples[index + 1];
    if (!b) return this.onSeek(train.samples.find(s => s.runM === a.runM).timeS);
    this.onSeek(partWay(a.timeS, b.timeS, clamp((runM - a.runM) / (b.runM - a.runM || 1), 0, 1)));
  }

  /** Where the front passed each round chainage. */
  chainages(train, spanM, count) {
    const stepM = Math.max(roundStep(spanM / count), 1),
      found = [];
    const places = train.samples.map(s => train.place(s.legs, s.frontM).chainageM);
    train.samples.forEach((b, n) => {
      const a = train.samples[n - 1],
        fromM = places[n - 1],
        toM = places[n];
      if (!a || Math.abs(toM - fromM) > b.runM - a.runM + 0.1) return;
      const highestM = stepM * Math.floor(Math.max(fromM, toM) / stepM);
      for (let roundM = highestM; roundM > Math.min(fromM, toM); roundM -= stepM) {
        found.push([a.runM + Math.abs(roundM - fromM), chainage(roundM)]);
      }
    });
    return found.length ? found : [[0, chainage(places[0])]];
  }

  /** Each stretch of one value, as two points. One that is off the chart is left out. */
  steps(train, key) {
    return train.limits.flatMap((each, n) => {
      const toM = train.limits[n + 1]?.runM ?? train.samples.at(-1).runM,
        value = each[key];
      return value === null || value > this.most
        ? [null]
        : [
            [each.runM, value],
            [toM, value],
          ];
    });
  }

  bounds(train, dashed) {
    const { chart } = this,
      overturns = this.steps(train, "overturns");
    const beyond = overturns.flatMap((b, n) => {
      const a = overturns[n - 1];
      return a && b && a[0] < b[0] ? [a, b, [b[0], this.most], [a[0], this.most], null] : [];
    });
    if (train === this.furthest) stroke(this.layer, "beyond", chart.line(beyond));
    stroke(this.layer, "overturns", chart.line(overturns, true));
    for (const key of CURVES) {
      const points = train.samples.map(s =>
        s[key] == null ? null : [s.runM, Math.min(s[key], this.most)],
      );
      stroke(this.layer, dashed ? `${key} second` : key, chart.line(points, true));
    }
    stroke(this.layer, "ceiling", chart.line(this.steps(train, "limit"), true));
  }

  marks(train) {
    const { chart } = this,
      { run, name } = train;
    const at = ({ timeS }) => {
      const state = train.at(timeS) ?? train.samples[0];
      return [chart.x(state.runM), chart.y(state.speed), state.speed];
    };
    const inView = ({ timeS }) => this.holds(train.at(timeS)?.runM ?? 0);
    const words = (style, text, [x, y], rows) => {
      const half = textPx(text) / 2 + 8;
      chart.paper.label(
        chart.svg,
        style,
        text,
        rows
          .flatMap(dy => [x - half, x + half, x].map(centre => [centre, y + dy]))
          .filter(
            ([left, top]) =>
              left - half > chart.left - 16 &&
              left + half < chart.right + 20 &&
              top > chart.top &&
              top < chart.bottom,
          ),
      );
    };
    for (const found of run.violationsOf(name).filter(inView)) {
      cross(chart.svg, at(found), `${found.subject}: ${found.text}`);
      words(
        "bad",
        `${found.subject}, ${at(found)[2].toFixed(0)} km/h`,
        at(found),
        [-10, 18, -23, 31, -36],
      );
    }
    const orders = run.ordersOf(name).filter(inView);
    for (const order of orders) {
      const [x, y, speed] = at(order),
        shape = `${through([
          [x, y - 1],
          [x - 6, y - 12],
          [x + 6, y - 12],
        ])}Z`;
      stroke(this.layer, order.value === "emergency" ? "order hard" : "order", shape, order.text);
      if (orders.length <= 4)
        words(
          `own ${run.style}`,
          `${order.value} brake, ${speed.toFixed(0)} km/h`,
          [x, y],
          [24, -18, 37, -31, 50, -44, 63],
        );
    }
  }

  show(timeS) {
    if (!this.trains.length) return;
    if (!this.holds(this.furthest.at(timeS)?.runM ?? this.range[0]))
      this.draw(this.widthPx, this.name, timeS);
    const { chart, cursor } = this,
      table = html(null, "table"),
      heads = html(table, "tr");
    const figure = (value, unit = "km/h") =>
      value == null ? "–" : `${Math.round(value) + 0} ${unit}`.replace("-", "−");
    const titles = [
      `At ${timeS.toFixed(2)} s`,
      "Front",
      "Mode",
      "Brake",
      "Speed",
      "Limit",
      "Permitted",
      "Overturns",
      "Authority",
    ];
    for (const title of titles) html(heads, "th", {}, title);
    cursor.replaceChildren();
    for (const train of this.trains) {
      const { run, name } = train,
        state = train.at(timeS),
        row = html(table, "tr", { class: run.style });
      html(row, "td", {}, this.runs.length > 1 ? run.label : name);
      if (!state) continue;
      stroke(cursor, "cursor", chart.upright(state.runM));
      svg(cursor, "circle", {
        class: `dot ${run.style}`,
        r: 5,
        cx: chart.x(state.runM),
        cy: chart.y(state.speed),
      });
      const { track, chainageM } = train.place(state.legs, state.frontM),
        { limit, overturns } = train.limitsAt(state.runM);
      const [mode, brake] = ["mode", "brake"].map(kind =>
        state.permitted === null && !run.standIns.size ? null : run.state(kind, name, timeS),
      );
      const cells = [
        `${track} ${chainage(chainageM)}`,
        run.standIns.has(name) ? "stand-in" : (mode ?? "no cab report"),
        brake ?? "–",
        ...[state.speed, limit, state.permitted, overturns].map(value => figure(value)),
        figure(state.endM === null ? null : state.endM - state.frontM, "m"),
      ];
      for (const cell of cells) html(row, "td", {}, cell);
    }
    $("#readout").replaceChildren(table);
  }
}
