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
  let data = "", last = null;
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

/** Keeps labels off each other. */
class Paper {
  constructor(width, taken = []) {
    Object.assign(this, { width, taken: [...taken] });
  }

  /** The first of these centres at which a text is clear, or nothing. */
  place(text, centres) {
    const half = textPx(text) / 2;
    for (const [wantedX, y] of centres) {
      const x = clamp(wantedX, half, this.width - half), box = [x - half, y - 9, x + half, y + 2];
      if (this.taken.some(([l, t, r, b]) => l < box[2] && box[0] < r && t < box[3] && box[1] < b)) continue;
      this.taken.push(box);
      return [x, y];
    }
  }

  label(parent, style, text, centres) {
    const at = this.place(text, centres);
    return at && write(parent, `mid halo ${style}`, ...at, text);
  }
}

/** 1, 2 or 5 times a power of ten. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find(factor => factor * power >= least);
}

function ticks(from, to, count) {
  const step = roundStep((to - from) / Math.max(count, 1)), found = [];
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
      const box = this.svg.getBoundingClientRect(), px = (event.clientX - box.left) * width / box.width;
      onPick(partWay(x0, x1, (px - this.left) / (this.right - this.left)));
    };
    this.svg.onclick = pick;
    this.svg.onmousemove = event => event.buttons === 1 && pick(event);
  }

  /** Each tick is a value and its words. */
  axes(across, up, acrossTitle, upTitle) {
    const { left, right, top, bottom } = this, lines = [];
    for (const [value, text] of across) {
      const x = this.x(value);
      if (this.paper.label(this.svg, "", ` ${text} `, [[x, bottom + 15]])) lines.push([x, top], [x, bottom], null);
    }
    for (const [value, text] of up) {
      lines.push([left, this.y(value)], [right, this.y(value)], null);
      write(this.svg, "end", left - 6, this.y(value) + 4, text);
    }
    stroke(this.svg, "grid", through(lines));
    stroke(this.svg, "axis", through([[left, top], [left, bottom], [right, bottom]]));
    write(this.svg, "mid", (left + right) / 2, bottom + 32, acrossTitle);
    write(this.svg, "", 2, 11, upTitle);
  }

  /** A layer that shows nothing beside the axes. */
  layer() {
    const x = this.left - 2, width = this.right - x + 4, height = this.bottom + 7;
    return svg(this.svg, "svg", { x, width, height, viewBox: `${x} 0 ${width} ${height}` });
  }

  /** Path data through values. */
  line(points) {
    return through(points.map(point => point && [this.x(point[0]), this.y(point[1])]));
  }

  upright(value) {
    return through([[this.x(value), this.top], [this.x(value), this.bottom]]);
  }
}
