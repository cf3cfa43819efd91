// The track diagram: what stands still is drawn once, and the trains at each moment.

const LANE_SCALE = 0.62;
const LEAST_SCALE = 0.42; // Below this, labels would crowd each other out.
const TRAIN_PX = 80; // Likewise, this much of the width for each train.
const MARGIN_PX = 30;

const around = (x, y, rows) =>
  rows.flatMap(dy => [0, 20, -20, 45, -45].map(dx => [x + dx, y + dy]));

/** From a point to the nearest part of a line between two others. */
function offLine([x, y], [x0, y0], [x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0],
    share = clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0, 1);
  return Math.hypot(x - x0 - share * dx, y - y0 - share * dy);
}

class Diagram {
  constructor(holder, run, onChoose) {
    Object.assign(this, { holder, run, onChoose });
  }

  /** With no `zoom`, it fits the width however large the site is. */
  draw(widthPx, zoom) {
    const { run } = this,
      vertices = [...run.tracks.values()].flatMap(track => track.line);
    const [left, right] = extent(vertices.map(v => v[1])),
      [top, bottom] = extent(vertices.map(v => v[2]));
    const spanPx = right - left || 1,
      fit = (widthPx - 2 * MARGIN_PX) / spanPx;
    const scale = zoom
      ? Math.max(fit, Math.max(fit, LEAST_SCALE, (TRAIN_PX * run.trains.size) / spanPx) * zoom)
      : fit;
    this.page = (x, y) => [MARGIN_PX + (x - left) * scale, 46 + (y - top) * LANE_SCALE];
    this.width = Math.floor(spanPx * scale + 2 * MARGIN_PX);
    const height = Math.ceil((bottom - top) * LANE_SCALE) + 96;
    this.svg = sheet(this.holder, this.width, height, `Track diagram, ${run.label}`);
    [this.under, this.ground, this.names, this.over] = [0, 1, 2, 3].map(() => svg(this.svg, "g"));
    this.paper = new Paper(this.width);
    this.sections = run.plan.sections.map(section => this.section(section));
    this.turnouts = run.plan.turnouts.map(turnout => this.turnout(turnout));
    for (const {
      name,
      spans: [span],
      over_others,
    } of run.plan.sections) {
      const [x, y] = this.middle(span);
      this.paper.label(this.names, "italic", name, around(x, y, over_others ? [-14] : [18, -10]));
    }
    for (const item of run.plan.items.filter(each => each.span[1] < each.span[2]))
      this.bracket(item);
    for (const item of run.plan.items.filter(each => each.span[1] >= each.span[2]))
      this.equipment(item);
    for (const [name, track] of run.tracks) this.ends(name, track);
  }

  at(track, offsetM) {
    const { line } = this.run.tracks.get(track);
    const index = clamp(
      lastUpTo(line, offsetM, vertex => vertex[0]),
      0,
      line.length - 2,
    );
    const [a, b] = [line[index], line[index + 1]];
    const share = clamp((offsetM - a[0]) / (b[0] - a[0] || 1), 0, 1);
    return this.page(partWay(a[1], b[1], share), partWay(a[2], b[2], share));
  }

  along([track, fromM, toM], downPx = 0) {
    const inner = this.run.tracks
      .get(track)
      .line.filter(([atM]) => Math.min(fromM, toM) < atM && atM < Math.max(fromM, toM))
      .map(([, x, y]) => this.page(x, y));
    if (fromM > toM) inner.reverse();
    return [this.at(track, fromM), ...inner, this.at(track, toM)].map(([x, y]) => [x, y + downPx]);
  }

  /** Of its longest level part, if it has one. */
  middle(span) {
    const points = this.along(span);
    let best = [points[0], points.at(-1)],
      bestPx = 0,
      start = points[0];
    for (const point of points) {
      if (Math.abs(point[1] - start[1]) > 0.01) start = point;
      if (Math.abs(point[0] - start[0]) > bestPx)
        [best, bestPx] = [[start, point], Math.abs(point[0] - start[0])];
    }
    return [(best[0][0] + best[1][0]) / 2, (best[0][1] + best[1][1]) / 2];
  }

  /** A function of px ahead and px aside, from a place on a track. */
  frame(track, offsetM, direction = 1) {
    const [x, y] = this.at(track, offsetM);
    const [a, b] = [-0.01, 0.01].map(stepM => this.at(track, offsetM + direction * stepM));
    const angle = Math.atan2(b[1] - a[1], b[0] - a[0]),
      [dx, dy] = [Math.cos(angle), Math.sin(angle)];
    return (ahead, aside = 0) => [x + ahead * dx - aside * dy, y + ahead * dy + aside * dx];
  }

  place(track, offsetM) {
    return `${track} ${chainage(this.run.tracks.get(track).start_m + offsetM)}`;
  }

  section({ name, spans, over_others }) {
    const points = spans.flatMap(span => [...this.along(span, over_others ? -8 : 0), null]),
      data = through(points);
    this.paper.ink(points);
    return [name, stroke(this.ground, over_others ? "section over" : "section", data, name)];
  }

  turnout({ name, roads }) {
    const frames = Object.fromEntries(
      Object.entries(roads).map(([port, [track, direction]]) => [
        port,
        this.frame(track, direction > 0 ? 0 : this.run.tracks.get(track).line.at(-1)[0], direction),
      ]),
    );
    const [x, y] = frames.toe(0),
      [normal, reverse] = [frames.normal(1), frames.reverse(1)];
    // The gap begins where the two roads have parted.
    const partedPx = Math.min(
      5 / (Math.hypot(normal[0] - reverse[0], normal[1] - reverse[1]) || 1),
      16,
    );
    const gap = port => through([frames[port](partedPx), frames[port](partedPx + 8)]);
    const rows = normal[1] + reverse[1] < 2 * y - 0.01 ? [18, 30, -10] : [-10, -22, 18];
    const label = this.paper.label(
      this.names,
      "strong",
      `${name} N`,
      rows.map(dy => [x, y + dy]),
    );
    const gaps = { normal: gap("reverse"), reverse: gap("normal") };
    return { name, label, gaps, path: stroke(this.ground, "unset", "") };
  }

  bracket({ kind, text, span }) {
    const downPx = kind === "limit" ? 24 : 27,
      points = this.along(span, downPx),
      [x, y] = this.middle(span);
    const level = points.flatMap((b, n) =>
      n && Math.abs(points[n - 1][1] - b[1]) < 0.01 ? [points[n - 1], b, null] : [],
    );
    const tip = `${text}: ${this.place(span[0], span[1])} to ${this.place(span[0], span[2])}`;
    stroke(this.ground, kind === "limit" ? "limit" : "curve", through(level), tip);
    const half = textPx(text) / 2 + 2,
      rows = level.length ? [38, 49] : [14, 26];
    const centres = rows.flatMap(dy => [0, half, -half].map(dx => [x + dx, y + dy]));
    this.paper.label(this.names, kind === "limit" ? "small limit" : "small curve", text, centres);
  }

  equipment({ kind, text, span: [track, atM] }) {
    const frame = this.frame(track, atM),
      [x, y] = frame(0),
      tip = `${text}: ${this.place(track, atM)}`;
    if (kind === "point") {
      stroke(this.ground, "mark", through([frame(0, -6), frame(0, 6)]), tip);
      this.paper.label(this.names, "small", chainage(this.run.tracks.get(track).start_m + atM), [
        [x, y - 10],
        [x, y - 15],
        [x + 22, y - 4],
        [x - 22, y - 4],
      ]);
    } else {
      stroke(
        this.ground,
        "balise",
        `${through([
          [x, y + 3],
          [x + 4, y + 10],
          [x - 4, y + 10],
        ])}Z`,
        tip,
      );
      if (kind === "signal")
        this.paper.label(this.names, "small", text, [
          [x, y + 21],
          [x, y - 10],
        ]);
    }
  }

  ends(name, track) {
    for (const atM of track.buffers) {
      const frame = this.frame(name, atM, atM ? 1 : -1),
        [x, y] = frame(0);
      stroke(
        this.ground,
        "buffer",
        through([frame(4, -6), frame(0, -6), frame(0, 6), frame(4, 6)]),
        this.place(name, atM),
      );
      this.paper.label(this.names, "small", chainage(track.start_m + atM), [[x, y + 18]]);
    }
    const [x, y] = this.middle([name, 0, track.line.at(-1)[0]]);
    this.paper.label(
      this.names,
      "small",
      name,
      around(x, y, [18, -10]).filter(at => this.paper.isBlank(name, at)),
    );
  }

  show(timeS, chosen) {
    const { run } = this;
    for (const [name, path] of this.sections)
      path.dataset.state = run.state("section", name, timeS) ?? "unknown";
    for (const { name, label, gaps, path } of this.turnouts) {
      const lie = run.state("points", name, timeS),
        known = lie === "normal" || lie === "reverse";
      path.setAttribute("d", known ? gaps[lie] : gaps.normal + gaps.reverse);
      label?.replaceChildren(`${name} ${known ? lie[0].toUpperCase() : "?"}`);
    }
    this.under.replaceChildren();
    this.over.replaceChildren();
    const paper = new Paper(this.width);
    this.chosenX = undefined;
    for (const train of run.trains.values()) {
      const state = train.at(timeS);
      if (state) this.train(train, state, paper, train.name === chosen);
    }
    for (const found of run.violations.filter(each => each.timeS <= timeS)) {
      const at = this.scene(found);
      if (at) cross(this.over, at, `${found.subject}: ${found.text}`);
    }
  }

  /** The front of the train that a violation names; in a collision, of the one that struck. */
  scene(found) {
    const bodies = this.run
      .trainsIn(found)
      .map(train => train.at(found.timeS))
      .filter(Boolean)
      .map(({ legs, frontM, lengthM }) =>
        spansOf(legs, frontM - lengthM, frontM).flatMap(span => this.along(span)),
      );
    if (bodies.length === 1) return bodies[0].at(-1);
    if (bodies.length !== 2 || found.subject !== "collision" || bodies.some(body => !body.length))
      return null;
    const [one, two] = bodies,
      gapPx = (a, b) => Math.min(...b.slice(1).map((to, n) => offLine(a.at(-1), b[n], to)));
    return (gapPx(one, two) <= gapPx(two, one) ? one : two).at(-1);
  }

  train(train, { legs, ahead, frontM, lengthM, endM, speed }, paper, isChosen) {
    const points = (road, fromM, toM) =>
      spansOf(road, fromM, toM).flatMap(span => this.along(span));
    const frameAt = (road, atM) => {
      const { track, offsetM, direction } = train.place(road, atM);
      return this.frame(track, offsetM, direction);
    };
    if (endM !== null) {
      const end = frameAt(ahead, endM);
      stroke(this.under, "authority", through(points(ahead, frontM, endM)));
      stroke(
        this.under,
        "stop",
        through([end(0, -9), end(0, 9)]),
        `The end of authority of ${train.name}`,
      );
    }
    const group = svg(this.over, "g", { class: `train ${this.run.style}` });
    const body = points(legs, frontM - lengthM, frontM),
      front = frameAt(legs, frontM);
    stroke(group, "edge", through(body));
    stroke(group, "body", through(body), `${train.name}, ${lengthM} m`).onmousedown = () =>
      this.onChoose(train.name);
    stroke(group, "nose", `${through([front(-1), front(-6, -3.5), front(-6, 3.5)])}Z`);
    const [x, y] = frameAt(legs, frontM - lengthM / 2)(0);
    const text =
      speed < 0.05 || (this.run.trains.size > 12 && !isChosen)
        ? train.name
        : `${train.name} · ${speed.toFixed(0)} km/h`;
    const centres = around(x, y, [-14, -25, 23, -36, 34, 45]);
    paper.label(group, "own", text, [
      ...centres.filter(at => this.paper.isBlank(text, at)),
      ...centres,
    ]);
    if (isChosen) this.chosenX = x;
  }

  /** Scrolls, if the chosen train is out of view. */
  follow() {
    const { scrollLeft, clientWidth } = this.holder,
      x = this.chosenX;
    if (x < scrollLeft + 40 || x > scrollLeft + clientWidth - 40)
      this.holder.scrollLeft = x - clientWidth / 2;
  }
}
