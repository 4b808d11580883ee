// The units on show. Each holds a slot in the page for as long as it lives, whatever befalls the others.

const MARGIN = 0.04;
const GROWTH_MM = 5;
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

  sumUp() {
    this.traces = this.byPosition.filter(Boolean);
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
  /** The plan, if there is one, fixes the depth axis before the needle has been there. */
  constructor({ fs = 0, amplitudeUnit = "mV", positions = 0, startMm = null, endMm = null } = {}) {
    Object.assign(this, { fs, amplitudeUnit, positions, startMm, endMm });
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
    if (final) Object.assign(this, { fs: frame.fs, depths: frame.depth_mm, flags: frame.flags });
    else {
      this.depths[frame.position] = frame.depth_mm;
      this.flags[frame.position] = frame.flags;
      this.windows[frame.position] = [frame.start, frame.stop];
    }
    for (const unit of (final ? [...this.units.keys()] : frame.withdrawn).map((id) => this.units.get(id))) {
      if (unit && changed.has(unit.id)) unit.byPosition = [];
      else if (unit) this.units.delete((this.slots[unit.slot] = unit.id));
    }
    for (const trace of frame.traces) {
      measure(trace, (MIDDLE_MS / 2000) * this.fs);
      this.#unit(trace.unit).byPosition[trace.position] = trace;
    }
    for (const id of changed) this.units.get(id).sumUp();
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
    return trace.core || this.still;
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
    const known = this.depths.concat(planned ? [this.startMm, this.endMm] : []);
    let low = known.reduce((one, other) => Math.min(one, other), known[0] ?? 0);
    let high = known.reduce((one, other) => Math.max(one, other), low);
    const count = Math.max(this.positions, this.depths.length, 2);
    const growing = !planned && this.positions > 0; // other software moves the needle
    this.still = low === high && !growing;
    if (this.still) [low, high] = [0, count - 1];
    this.step = (high - low) / (growing ? Math.max(1, this.depths.length - 1) : count - 1) || 0.05;
    if (growing)
      [low, high] = [GROWTH_MM * Math.floor(low / GROWTH_MM), GROWTH_MM * (Math.floor(high / GROWTH_MM) + 1)];
    const margin = Math.max(MARGIN * (high - low), this.step / 2);
    this.range = [low - margin, high + margin];
    this.title = this.still ? "Window" : "Depth (mm)";
  }
}
