// The units on show. Each holds a slot in the page for as long as it lives, whatever befalls the others.

const MARGIN = 0.04;
const GROWTH_MM = 5;
const SAME_DEPTH_MM = 1e-5;
/** A unit with nothing of this share of its peak outside the middle of its traces is shown by that middle. */
const OUTLYING = 0.1;
const MIDDLE_MS = 10;
/** Traces in a row. Fewer may hold a stray potential of another unit. */
const NO_CHANCE = 4;

function measure(trace, reach) {
  const { wave } = trace;
  let [low, high, outerPeak] = [0, 0, 0];
  for (let n = 0; n < wave.length; n++) {
    if (wave[n] < low) low = wave[n];
    if (wave[n] > high) high = wave[n];
    if (Math.abs(n - wave.length / 2) > reach && Math.abs(wave[n]) > outerPeak) outerPeak = Math.abs(wave[n]);
  }
  Object.assign(trace, { low, high, size: high - low, peak: Math.max(high, -low), outerPeak });
}

class Unit {
  constructor(id, slot) {
    Object.assign(this, { id, slot, confidence: null, byPosition: [], traces: [], peak: 0, size: 0 });
  }

  get last() {
    return this.traces.at(-1);
  }

  sumUp(stride) {
    this.traces = this.byPosition.filter(Boolean);
    /** The needle's last position at which it was seen. */
    this.reached = this.traces.reduce((most, trace) => Math.max(most, trace.position % stride), 0);
    this.peak = this.traces.reduce((most, trace) => Math.max(most, trace.peak), 0);
    this.size = this.traces.reduce((most, trace) => Math.max(most, trace.size), 0);
    const outlying = this.stretches((trace) => trace.outerPeak > OUTLYING * this.peak);
    this.spanMs = outlying.some((stretch) => stretch.length >= NO_CHANCE) ? Infinity : MIDDLE_MS;
  }

  /** Runs of neighbouring traces that pass a test. */
  stretches(test) {
    const found = [];
    for (const trace of this.traces.filter(test)) {
      if (found.at(-1)?.at(-1).position === trace.position - 1) found.at(-1).push(trace);
      else found.push([trace]);
    }
    return found;
  }
}

export class Scan {
  /** With several contacts, a trace's `position` here is contact × stride + the needle's position. */
  #stride;

  /** The plan, if there is one, fixes the depth axis before the needle has been there. */
  constructor({ fs = 0, amplitudeUnit = "mV", positions = 0, startMm = null, endMm = null, contactMm = [0] } = {}) {
    Object.assign(this, { fs, amplitudeUnit, positions, startMm, endMm, contactMm });
    this.#stride = contactMm.length > 1 ? positions + 1 : Number.MAX_SAFE_INTEGER;
    /** How many positions the needle has been at. */
    this.visited = 0;
    this.depths = [];
    this.flags = [];
    /** First and last sample of each position. */
    this.windows = [];
    this.units = new Map();
    /** What is no unit, by number. */
    this.sources = new Map();
    /** A unit, or the number of the one that was last withdrawn from there. */
    this.slots = [];
    this.#lay();
  }

  /** Takes a `units` or `result` frame, and returns the numbers of the units that it changed. */
  apply(frame) {
    const changed = new Set(frame.traces.map((trace) => trace.unit));
    const final = frame.kind === "result";
    const placeOf = final ? this.#takeSites(frame) : this.#takeWindow(frame);
    for (const unit of (final ? [...this.units.keys()] : frame.withdrawn).map((id) => this.units.get(id))) {
      if (unit && changed.has(unit.id)) unit.byPosition = [];
      else if (unit) this.units.delete((this.slots[unit.slot] = unit.id));
    }
    for (const trace of frame.traces) {
      trace.position = placeOf(trace.position);
      measure(trace, (MIDDLE_MS / 2000) * this.fs);
      this.#unit(trace.unit).byPosition[trace.position] = trace;
    }
    for (const id of changed) this.units.get(id).sumUp(this.#stride);
    for (const [id, confidence] of frame.confidence) {
      if (this.units.has(id)) this.units.get(id).confidence = confidence;
    }
    for (const [id, territory] of frame.territories ?? []) {
      if (this.units.has(id)) this.units.get(id).territory = territory;
    }
    if (final) this.sources.clear();
    for (const source of frame.sources ?? []) this.sources.set(source.number, source);
    this.#lay();
    return changed;
  }

  /** These two note the frame's depths and flags, and return what renumbers its traces. */
  #takeWindow({ position, depth_mm, flags, contact_flags, start, stop }) {
    this.contactMm.forEach((upMm, contact) => {
      this.depths[contact * this.#stride + position] = depth_mm - upMm;
      this.flags[contact * this.#stride + position] = contact_flags?.[contact] ?? flags;
    });
    this.windows[position] = [start, stop];
    this.visited = this.windows.length;
    const contacts = this.contactMm.length;
    return (site) => (site % contacts) * this.#stride + Math.floor(site / contacts);
  }

  #takeSites({ fs, depth_mm, flags, site_contact, site_position }) {
    const several = this.contactMm.length > 1;
    const placeOf = (site) => (several ? site_contact[site] * this.#stride + site_position[site] : site);
    Object.assign(this, { fs, depths: [], flags: [], visited: depth_mm.length / this.contactMm.length });
    depth_mm.forEach((depth, site) => {
      this.depths[placeOf(site)] = depth;
      this.flags[placeOf(site)] = flags[site];
    });
    return placeOf;
  }

  /** What each contact has of a unit at one position of the needle. */
  tracesAt({ byPosition }, position) {
    return this.contactMm.map((_, contact) => byPosition[contact * this.#stride + position]).filter(Boolean);
  }

  /** Where a position lies on the vertical axis: its depth, or for a still needle its number. */
  place(position) {
    return this.still ? position : this.depths[position];
  }

  /** The least and greatest place of some traces, each as thick as a step. */
  extent(traces) {
    const places = traces.map((trace) => this.place(trace.position));
    const least = places.reduce((one, other) => Math.min(one, other));
    return [least - this.step / 2, places.reduce((one, other) => Math.max(one, other)) + this.step / 2];
  }

  /** A still needle crosses nothing, so there all is drawn as core. */
  isCore(trace) {
    return trace.core || this.held;
  }

  /** Whether a trace lies outside its unit's territory, which only the final result tells. */
  isPassing({ territory }, { position }) {
    if (this.still || territory === undefined) return false;
    const depth = this.depths[position];
    return !territory || depth < Math.min(...territory) || depth > Math.max(...territory);
  }

  #unit(id) {
    if (!this.units.has(id)) {
      const free = this.slots.findIndex((slot) => typeof slot === "number");
      const unit = new Unit(id, free < 0 ? this.slots.length : free);
      this.units.set(id, (this.slots[unit.slot] = unit));
    }
    return this.units.get(id);
  }

  #lay() {
    const planned = this.startMm !== null;
    const shaftMm = Math.max(...this.contactMm);
    const known = this.depths.filter(() => true).concat(planned ? [this.startMm, this.endMm - shaftMm] : []);
    let low = known.reduce((one, other) => Math.min(one, other), known[0] ?? 0);
    let high = known.reduce((one, other) => Math.max(one, other), low);
    const count = Math.max(this.positions, this.visited, 2);
    const growing = !planned && this.positions > 0; // other software moves the needle
    this.still = low === high && !growing;
    if (this.still) [low, high] = [0, count - 1];
    const travel = high - low - shaftMm;
    /** Whether the needle is still. With several contacts, the axis is their depth all the same. */
    this.held = this.still || (planned && travel < SAME_DEPTH_MM);
    const step = travel / (growing ? Math.max(1, this.visited - 1) : count - 1);
    this.step = travel < SAME_DEPTH_MM ? 0.05 + shaftMm / (2 * this.contactMm.length) : step;
    if (growing)
      [low, high] = [GROWTH_MM * Math.floor(low / GROWTH_MM), GROWTH_MM * (Math.floor(high / GROWTH_MM) + 1)];
    const margin = Math.max(MARGIN * (high - low), this.step / 2);
    this.range = [low - margin, high + margin];
    this.title = this.still ? "Window" : "Depth (mm)";
  }
}
