// The list of events. Only a window of it is on the page, however long the run.

const WINDOW_ROWS = 200;

class EventList {
  constructor(runs, onSeek) {
    Object.assign(this, { runs, onSeek, first: 0, timeS: 0 });
    this.all = runs
      .flatMap(run => run.events)
      .filter(event => event.text)
      .sort((a, b) => a.timeS - b.timeS);
    html($("#kind"), "option", { value: "" }, "all kinds");
    for (const kind of [...new Set(this.all.map(event => event.kind))].sort())
      html($("#kind"), "option", { value: kind }, kind);
    $("#search").oninput = $("#kind").onchange = () => this.filter();
    $("#earlier").onclick = () => this.turn(-1);
    $("#later").onclick = () => this.turn(1);
    this.filter();
  }

  /** An event is found if it holds every word. */
  filter() {
    const words = $("#search").value.toLowerCase().split(/\s+/),
      kind = $("#kind").value;
    this.found = this.all.filter(event => {
      const text =
        `${this.runs.length > 1 ? event.run.label : ""} ${event.kind} ${event.subject} ${event.text}`.toLowerCase();
      return (!kind || event.kind === kind) && words.every(word => text.includes(word));
    });
    this.draw(0);
    this.show(this.timeS);
  }

  turn(way) {
    this.draw(this.first + way * WINDOW_ROWS);
    $("#list").scrollTop = way > 0 ? 0 : $("#list").scrollHeight;
  }

  draw(first) {
    const { found, all } = this;
    this.first = first = Math.max(first, 0);
    const rows = found.slice(first, first + WINDOW_ROWS).map(event => {
      const tone = event.kind === "brake" || event.kind === "section" ? event.value : event.kind;
      const row = html(null, "button", { class: `row ${event.run.style}`, "data-tone": tone });
      html(row, "time", {}, `${event.timeS.toFixed(2)} s`);
      if (this.runs.length > 1) html(row, "em", {}, event.run.label);
      html(row, "b", {}, event.subject);
      html(row, "span", {}, event.text);
      row.onclick = () => {
        this.picked = event;
        this.onSeek(event.timeS, event.run.trains.has(event.subject) ? event.subject : undefined);
      };
      return row;
    });
    $("#rows").replaceChildren(...rows);
    $("#earlier").hidden = !first;
    $("#later").hidden = first + WINDOW_ROWS >= found.length;
    const part = rows.length < found.length ? `${first + 1} to ${first + rows.length} of ` : "";
    $("#found").textContent =
      part + (found.length < all.length ? `${found.length} found in ${all.length}` : all.length);
  }

  /** Marks the latest event, and scrolls the list, but never the page, to it. */
  show(timeS) {
    this.timeS = timeS;
    let index = this.picked?.timeS === timeS ? this.found.indexOf(this.picked) : -1;
    if (index < 0) index = lastUpTo(this.found, timeS, event => event.timeS);
    const wanted = Math.max(index, 0);
    if (wanted < this.first || wanted >= this.first + WINDOW_ROWS)
      this.draw(wanted - (wanted % WINDOW_ROWS));
    const list = $("#list"),
      row = $("#rows").children[index - this.first],
      before = $("#rows .now");
    if (row === before) return;
    before?.classList.remove("now");
    row?.classList.add("now");
    const topPx = row?.offsetTop ?? 0;
    if (topPx < list.scrollTop || topPx > list.scrollTop + list.clientHeight - 12)
      list.scrollTop = topPx - list.clientHeight / 2;
  }
}
