// Makes elements. Words only ever become text nodes, so no name can become markup.

const $ = selector => document.querySelector(selector);

function fill(element, parent, attributes, text) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  parent?.append(element);
  return element;
}

const html = (parent, tag, attributes = {}, text) =>
  fill(document.createElement(tag), parent, attributes, text);
const svg = (parent, tag, attributes = {}, text) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), parent, attributes, text);

/** Path data through points. A null lifts the pen. */
function through(points) {
  let data = "",
    last = null;
  for (const point of points) {
    const place = point && `${point[0].toFixed(1)} ${point[1].toFixed(1)}`;
    if (place && place !== last) data += (last ? "L" : "M") + place;
    last = place;
  }
  return data;
}

function stroke(parent, style, data, tip) {
  const path = svg(parent, "path", { class: style, d: data });
  if (tip) svg(path, "title", {}, tip);
  return path;
}

const write = (parent, style, x, y, text) =>
  svg(parent, "text", { class: style, x: x.toFixed(1), y: y.toFixed(1) }, text);

function cross(parent, [x, y], tip) {
  const data = through([[x - 5, y - 5], [x + 5, y + 5], null, [x - 5, y + 5], [x + 5, y - 5]]);
  stroke(parent, "outline", data);
  stroke(parent, "cross", data, tip);
}

function sheet(holder, width, height, label) {
  holder.replaceChildren();
  const viewBox = `0 0 ${width} ${height}`;
  return svg(holder, "svg", { width, height, viewBox, role: "img", "aria-label": label });
}

const textPx = text => [...text].reduce((px, letter) => px + (letter > "\u2e7f" ? 11 : 6), 4);

const CELL_PX = 3;
const cell = (x, y) => Math.floor(x / CELL_PX) * 65536 + Math.floor(y / CELL_PX);

/** Keeps labels off each other, and off lines where it can. */
class Paper {
  constructor(width) {
    Object.assign(this, { width, taken: [], inked: new Set() });
  }

  box(text, [wantedX, y]) {
    const half = textPx(text) / 2,
      x = clamp(wantedX, half, this.width - half);
    return [x - half, y - 9, x + half, y + 2];
  }

  isClear(text, centre) {
    const [left, top, right, bottom] = this.box(text, centre);
    return !this.taken.some(([l, t, r, b]) => l < right && left < r && t < bottom && top < b);
  }

  /** Takes note of a line. */
  ink(points) {
    points.forEach((to, n) => {
      const from = points[n - 1];
      if (!from || !to || Math.max(from[0], to[0]) < 0 || Math.min(from[0], to[0]) > this.width)
        return;
      const steps = Math.min(
        Math.ceil(Math.hypot(to[0] - from[0], to[1] - from[1]) / CELL_PX),
        5000,
      );
      for (let step = 0; step < steps; step++) {
        this.inked.add(
          cell(partWay(from[0], to[0], step / steps), partWay(from[1], to[1], step / steps)),
        );
      }
    });
  }

  isBlank(text, centre) {
    const [left, top, right, bottom] = this.box(text, centre);
    for (let x = left; x < right; x += CELL_PX) {
      for (let y = top; y < bottom; y += CELL_PX) if (this.inked.has(cell(x, y))) return false;
    }
    return this.isClear(text, centre);
  }

  /** At the first of these centres that is blank, or else clear. If none is, it is left out. */
  label(parent, style, text, centres) {
    const centre =
      centres.find(each => this.isBlank(text, each)) ??
      centres.find(each => this.isClear(text, each));
    if (!centre) return null;
    const box = this.box(text, centre);
    this.taken.push(box);
    return write(parent, `mid halo ${style}`, (box[0] + box[2]) / 2, centre[1], text);
  }
}

/** 1, 2 or 5 times a power of ten. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find(factor => factor * power >= least);
}

function ticks(from, to, count) {
  const step = roundStep((to - from) / Math.max(count, 1)),
    found = [];
  for (let n = Math.ceil(from / step); n * step <= to; n++) found.push(+(n * step).toPrecision(12));
  return found;
}

/** A pair of axes. `onPick` is told the x value under a click or a drag. */
class Chart {
  constructor(holder, width, height, [x0, x1], [y0, y1], label, onPick) {
    this.svg = sheet(holder, width, height, label);
    Object.assign(this, { left: 46, right: width - 12, top: 22, bottom: height - 38 });
    this.paper = new Paper(width);
    this.x = value => partWay(this.left, this.right, (value - x0) / (x1 - x0));
    this.y = value => partWay(this.bottom, this.top, (value - y0) / (y1 - y0));
    const pick = event => {
      const box = this.svg.getBoundingClientRect(),
        px = ((event.clientX - box.left) * width) / box.width;
      onPick(partWay(x0, x1, (px - this.left) / (this.right - this.left)));
    };
    this.svg.onclick = pick;
    this.svg.onmousemove = event => event.buttons === 1 && pick(event);
  }

  /** Each tick is a value and its words. */
  axes(across, up, acrossTitle, upTitle) {
    const { left, right, top, bottom } = this,
      lines = [];
    for (const [value, text] of across) {
      const x = this.x(value);
      if (this.paper.label(this.svg, "", ` ${text} `, [[x, bottom + 15]]))
        lines.push([x, top], [x, bottom], null);
    }
    for (const [value, text] of up) {
      lines.push([left, this.y(value)], [right, this.y(value)], null);
      write(this.svg, "end", left - 6, this.y(value) + 4, text);
    }
    stroke(this.svg, "grid", through(lines));
    stroke(
      this.svg,
      "axis",
      through([
        [left, top],
        [left, bottom],
        [right, bottom],
      ]),
    );
    write(this.svg, "mid", (left + right) / 2, bottom + 32, acrossTitle);
    write(this.svg, "", 2, 11, upTitle);
  }

  /** A layer that shows nothing beside the axes. */
  layer() {
    const x = this.left - 2,
      width = this.right - x + 4,
      height = this.bottom + 7;
    return svg(this.svg, "svg", { x, width, height, viewBox: `${x} 0 ${width} ${height}` });
  }

  /** Path data through values. Labels keep off it if it is `kept`. */
  line(values, kept = false) {
    const points = values.map(value => value && [this.x(value[0]), this.y(value[1])]);
    if (kept) this.paper.ink(points);
    return through(points);
  }

  upright(value) {
    return through([
      [this.x(value), this.top],
      [this.x(value), this.bottom],
    ]);
  }
}
