// The running signal, with the firings of the analysed windows marked under it and coloured in it.

import { FINE_STEPS, hatch, number, roundUp, rule, scale, ticks, write, writeUpwards } from "/shared/axes.js";
import { byId, setText } from "/shared/dom.js";
import { theme, unitColour } from "/shared/palette.js";
import { Plot } from "/shared/plot.js";

const KEPT_S = 9;
const SHRINK_AFTER_MS = 3000;
const FEWEST_ROWS = 4;
const SPIKE_S = 0.0015;

export class Emg {
  /** How far the axis reaches below and above the baseline, and when the signal last needed that. */
  #reaches = [-1, 1].map((sign) => ({ sign, size: 1, filled: -Infinity }));
  #ring = new Float32Array(0);
  #start = 0;
  #end = 0;
  /** The unit that has each row of marks, for as long as it fires. */
  #rows = [];

  constructor(run) {
    this.run = run;
    this.plot = new Plot(byId("emg"), (pen, plot) => this.#draw(pen, plot));
    byId("sweep").addEventListener("change", () => this.plot.invalidate());
  }

  get fullScale() {
    return Math.max(...this.#reaches.map(({ size }) => size));
  }

  add(start, samples) {
    const { fs, amplitudeUnit } = this.run.scan;
    const length = Math.ceil(KEPT_S * fs);
    if (!length) return;
    if (length !== this.#ring.length || start < this.#end || start > this.#end + length) {
      if (length !== this.#ring.length) this.#ring = new Float32Array(length);
      this.#start = this.#end = start;
      setText(
        byId("rate"),
        `${number(Math.round(fs) / 1000)} kHz${amplitudeUnit === "mV" ? "" : ", uncalibrated"}`,
      );
    }
    while (this.#end < start) this.#ring[this.#end++ % length] = NaN;
    for (let n = 0; n < samples.length; n++) this.#ring[this.#end++ % length] = samples[n];
    this.#start = Math.max(this.#start, this.#end - length);
    this.plot.invalidate();
  }

  /** After a seek in a paused replay, the signal on show belongs to another time. */
  keepUp() {
    const { status, scan } = this.run;
    const at = Math.round(status.playback?.at_s * scan.fs);
    if (status.playback?.paused && Math.abs(at - this.#end) > 2 * scan.fs) {
      this.#start = this.#end = at;
      this.plot.invalidate();
    }
  }

  #draw(pen, { em, width, height }) {
    const { scan, view } = this.run;
    if (!scan.fs) return;
    const [left, right] = [Math.round(4 * em), Math.round(width - 3.6 * em)];
    const count = Number(byId("sweep").value) * scan.fs;
    // Columns are tied to the sample counter, so that a potential keeps its shape as it moves.
    const perColumn = count / (right - left);
    const first = Math.floor(this.#end / perColumn) - (right - left);
    const x = scale(first * perColumn, first * perColumn + count, left, right);
    const { lows, highs, middle } = this.#envelope(first, right - left, perColumn);
    const [floor, marks] = [height - 1.5 * em, 0.3 * height];
    const limits = this.#reaches.map(({ sign, size }) => sign * size);
    if (!view.negativeUp) limits.reverse();
    const y = scale(middle + limits[0], middle + limits[1], 0.45 * em, floor - marks);

    const ago = scale(-count / scan.fs, 0, left, right);
    for (const value of ticks(ago, 6 * em)) {
      rule(pen, ago(value), y.start, 1, floor - y.start);
      write(pen, value ? `${number(value)} s` : "now", ago(value), floor + 0.65 * em);
    }
    for (const value of [0, ...limits]) {
      rule(pen, left, y(middle + value), right - left, 1);
      write(pen, number(value), left - 0.45 * em, y(middle + value), "right");
    }
    writeUpwards(pen, scan.amplitudeUnit, 0.9 * em, (y.start + y.end) / 2);

    write(pen, "Firings", left - 0.45 * em, (y.end + floor + 0.5 * em) / 2, "right");

    const trains = this.#trains(x.from, x.to);
    const owners = new Array(lows.length);
    const rowHeight = (marks - 0.6 * em) / Math.max(FEWEST_ROWS, this.#rows.length);
    for (const [id, { samples }] of [...trains].sort(([, one], [, other]) => one.size - other.size)) {
      const row = this.#rows.indexOf(id);
      const level = y.end + 0.5 * em + (row + 0.5) * rowHeight;
      const stagger = row % Math.min(3, Math.ceil((0.7 * em) / rowHeight));
      write(pen, id, right + (0.7 + 1.1 * stagger) * em, level, "center", unitColour(id));
      for (const sample of samples) {
        const column = Math.round(x(sample)) - left;
        const reach = Math.ceil((SPIKE_S * scan.fs) / perColumn);
        pen.fillRect(
          left + column - 1,
          Math.round(level - rowHeight / 2),
          2,
          Math.max(2, Math.round(rowHeight - 1.5)),
        );
        owners.fill(unitColour(id), Math.max(0, column - reach), column + reach + 1);
      }
    }
    this.#drawSignal(pen, left, y, lows, highs, owners, Math.ceil(this.#start / perColumn) - first);
  }

  #drawSignal(pen, left, y, lows, highs, owners, firstColumn) {
    const within = (value) => Math.max(y.start, Math.min(y.end, y(value)));
    let colour = null;
    for (let column = Math.max(0, firstColumn); column < lows.length; column++) {
      const lost = !(lows[column] <= highs[column]);
      const wanted = lost ? hatch(pen, theme.warn) : (owners[column] ?? "#b4c0cf");
      if (wanted !== colour) pen.fillStyle = colour = wanted;
      const [one, other] = lost ? [y.start, y.end] : [within(lows[column]), within(highs[column])];
      pen.fillRect(
        left + column,
        Math.round(Math.min(one, other)),
        1,
        Math.max(1, Math.round(Math.abs(other - one))),
      );
    }
  }

  /** The least and greatest sample of each column, so that no peak is lost. Also sets the scale. */
  #envelope(first, columns, perColumn) {
    const ring = this.#ring;
    const [lows, highs] = [new Float32Array(columns), new Float32Array(columns)];
    let [sum, count, least, most] = [0, 0, Infinity, -Infinity];
    for (let column = 0; column < columns; column++) {
      const from = Math.max(this.#start, Math.floor((first + column) * perColumn) - 1); // joins it to the last
      const to = Math.min(this.#end, Math.floor((first + column + 1) * perColumn));
      let [low, high] = [Infinity, -Infinity];
      for (let n = from, at = from % ring.length; n < to; n++, at = at + 1 === ring.length ? 0 : at + 1) {
        if (ring[at] < low) low = ring[at];
        if (ring[at] > high) high = ring[at];
      }
      [lows[column], highs[column]] = [low, high];
      if (!Number.isFinite(high - low)) continue;
      sum += (low + high) / 2;
      count++;
      [least, most] = [Math.min(least, low), Math.max(most, high)];
    }
    // An amplifier's offset is left out.
    const middle = count ? sum / count : 0;
    const now = performance.now();
    for (const reach of count ? this.#reaches : []) {
      const needed = roundUp(
        Math.max(reach.sign < 0 ? middle - least : most - middle, (most - least) / 5),
        FINE_STEPS,
      );
      if (needed > reach.size || now - reach.filled > SHRINK_AFTER_MS) reach.size = needed;
      if (needed > 0.6 * reach.size) reach.filled = now;
    }
    return { lows, highs, middle };
  }

  /** Each unit's firings between two samples, and its size there. */
  #trains(from, to) {
    const { scan } = this.run;
    const { windows, units, fs } = scan;
    const trains = new Map();
    for (let position = windows.length - 1; windows[position]?.[1] > from; position--) {
      for (const unit of units.values()) {
        const [{ id }, [trace]] = [unit, scan.tracesAt(unit, position)];
        const samples = trace?.firings
          .map((time) => time * fs)
          .filter((sample) => sample > from && sample < to);
        if (!samples?.length) continue;
        if (!trains.has(id)) trains.set(id, { samples: [], size: trace.size });
        trains.get(id).samples.push(...samples);
      }
    }
    const stays = (id) => trains.has(id) || units.get(id)?.reached > windows.length - 5;
    this.#rows = this.#rows.map((id) => (stays(id) ? id : null));
    for (const id of trains.keys()) {
      if (!this.#rows.includes(id)) this.#rows[this.#rows.concat(null).indexOf(null)] = id;
    }
    while (this.#rows.at(-1) === null) this.#rows.pop();
    return trains;
  }
}
