// What a run's records say of any moment. Nothing here touches the page.

/** The index of the last item whose key is at most `value`, or -1. */
function lastUpTo(items, value, key) {
  let low = 0,
    high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (key(items[middle]) <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const partWay = (from, to, share) => from + share * (to - from);

function extent(values) {
  let least = Infinity,
    most = -Infinity;
  for (const value of values) [least, most] = [Math.min(least, value), Math.max(most, value)];
  return least > most ? [0, 0] : [least, most];
}

function chainage(metres) {
  const whole = Math.round(metres);
  if (whole < 0) return `−${-whole} m`;
  return `${Math.floor(whole / 1000)}k${String(whole % 1000).padStart(3, "0")}`;
}

class Train {
  constructor(run, { name, roads, limits, samples }) {
    Object.assign(this, { run, name });
    this.limits = limits.map(([runM, limit, overturns]) => ({ runM, limit, overturns }));
    this.samples = samples.map(
      ([
        timeS,
        road,
        frontM,
        lengthM,
        runM,
        speed,
        endM,
        permitted,
        warning,
        service,
        emergency,
      ]) => ({
        timeS,
        legs: roads[road],
        frontM,
        lengthM,
        runM,
        speed,
        endM,
        permitted,
        warning,
        service,
        emergency,
      }),
    );
    // A stand-in that supervises nothing still sends telegrams, with no speed in them.
    if (run.standIns.has(name) || run.standIns.has(`${name}-limiter`)) {
      for (const sample of this.samples) sample.permitted ||= null;
    }
  }

  /** Null before it is on the line. Between two samples it moves evenly, unless it changed ends. */
  at(timeS) {
    const index = lastUpTo(this.samples, timeS, sample => sample.timeS);
    if (index < 0) return null;
    const a = this.samples[index],
      b = this.samples[index + 1];
    const state = { ...a, ahead: a.legs };
    if (b && timeS > a.timeS && !Train.jumps(a, b)) {
      const share = (timeS - a.timeS) / (b.timeS - a.timeS);
      for (const key of ["frontM", "runM", "speed"]) state[key] = partWay(a[key], b[key], share);
      state.legs = b.legs;
    }
    return state;
  }

  static jumps(a, b) {
    return Math.abs(b.frontM - a.frontM) > b.runM - a.runM + 0.1;
  }

  limitsAt(runM) {
    return (
      this.limits[
        Math.max(
          lastUpTo(this.limits, runM, each => each.runM),
          0,
        )
      ] ?? {}
    );
  }

  /** The track, offset and chainage at a distance along a road. */
  place(legs, atM) {
    const [track, direction, startM, endM] = legs.find(leg => atM <= leg[3]) ?? legs.at(-1);
    const offsetM = direction > 0 ? atM - startM : endM - atM;
    return { track, direction, offsetM, chainageM: this.run.tracks.get(track).start_m + offsetM };
  }
}

/** The stretches of track between two distances along a road, each in the order of travel. */
function spansOf(legs, fromM, toM) {
  return legs
    .filter(([, , startM, endM]) => startM < toM && fromM < endM)
    .map(([track, direction, startM, endM]) => {
      const offset = atM => (direction > 0 ? atM - startM : endM - atM);
      return [track, offset(Math.max(fromM, startM)), offset(Math.min(toM, endM))];
    });
}

const SEVERITY = ["clear", "occupied", "disturbed"];

class Run {
  constructor({ label, endS, standIns, plan, trains, events }, number) {
    Object.assign(this, { label, endS, plan, number, style: `run${number}` });
    this.standIns = new Map(standIns);
    this.tracks = new Map(Object.entries(plan.tracks));
    this.trains = new Map(trains.map(train => [train.name, new Train(this, train)]));
    this.events = events.map(([timeS, kind, subject, text, value, at]) => ({
      run: this,
      timeS,
      kind,
      subject,
      text,
      value,
      at,
    }));
    this.histories = new Map();
    const relays = new Map();
    for (const event of this.events.filter(each => each.value)) {
      const key = `${event.kind} ${event.subject}`;
      if (!this.histories.has(key)) this.histories.set(key, []);
      let value = event.value;
      if (event.at) {
        // A section of a line has a relay at each end, and the worse one counts.
        if (!relays.has(key)) relays.set(key, new Map());
        const states = [...relays.get(key).set(event.at, value).values()];
        value = SEVERITY.findLast(state => states.includes(state));
      }
      this.histories.get(key).push([event.timeS, value]);
    }
    this.violations = this.events.filter(event => event.kind === "violation");
  }

  /** The latest word of a section, a turnout, or a train's brake or mode. */
  state(kind, subject, timeS) {
    const history = this.histories.get(`${kind} ${subject}`) ?? [];
    return history[lastUpTo(history, timeS, change => change[0])]?.[1];
  }

  /** Those that a violation's words name. */
  trainsIn({ text }) {
    const words = ` ${text} `;
    return [...this.trains.values()].filter(({ name }) =>
      [" ", ", ", ": "].some(end => words.includes(` ${name}${end}`)),
    );
  }

  violationsOf(name) {
    return this.violations.filter(found => this.trainsIn(found).some(train => train.name === name));
  }

  /** The brakes ordered while a train was moving. */
  ordersOf(name) {
    return this.events.filter(
      ({ kind, subject, value, timeS }) =>
        kind === "brake" &&
        subject === name &&
        (value === "service" || value === "emergency") &&
        this.trains.get(name)?.at(timeS)?.speed > 0.4,
    );
  }
}
