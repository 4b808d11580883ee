// One scanning-MUP, as stacked traces and as a colour map. A `view` is { range, negativeUp, gain, spanMs }.
// Without `spanMs`, the unit says how much time it needs.

import {
  FINE_STEPS,
  clip,
  drawAcross,
  drawDown,
  hatch,
  number,
  roundUp,
  rule,
  scale,
  write,
  writeUpwards,
} from "./axes.js";
import { MAP_LEVELS, PALE, mapPixels, theme, unitColour } from "./palette.js";

/** How much of the height the largest peak takes. */
const PEAK_SHARE = 0.24;
const CLOSEST_TRACES_PX = 2.2;
const LEAST_CANNULA_MM = 1;
const FAR_APART_PX = 9;
const UNSEEN_BEND_PX = 0.25;

/** Plots side by side share their depth axis through this. */
export const depthScale = ({ height, em }, range) => scale(...range, 0.5 * em, height - 2.6 * em);

/** The unit's core with some cannula and room for its peaks, in steps so that it seldom moves. */
export function unitRange(scan, unit) {
  let [low, high] = scan.extent(unit.traces);
  const core = unit.traces.filter((trace) => trace.core);
  if (core.length && !scan.still) {
    const [top, bottom] = scan.extent(core);
    const beside = Math.max(LEAST_CANNULA_MM, (bottom - top) / 2);
    [low, high] = [Math.max(low, top - beside), Math.min(high, bottom + beside)];
  }
  const step = roundUp((scan.range[1] - scan.range[0]) / 25);
  const margin = Math.max(0.12 * (high - low), step / 2);
  return [step * Math.floor((low - margin) / step), step * Math.ceil((high + margin) / step)];
}

/** Time from the firing, which marks the middle sample. `.cut(wave)` gives the samples that it spans. */
export function timeScale(scan, unit, view, start, end) {
  const samples = unit.last.wave.length;
  const middle = samples >> 1;
  const reach = Math.min(middle, Math.round(((view.spanMs || unit.spanMs) * scan.fs) / 2000));
  const cut = (wave) => wave.subarray(middle - reach, middle + reach);
  return Object.assign(scale((-1000 * reach) / scan.fs, (1000 * reach) / scan.fs, start, end), { cut });
}

const fullScale = (unit, view) => roundUp(unit.peak, FINE_STEPS) / view.gain;

export function drawTraces(pen, plot, scan, unit, view) {
  const { em, width } = plot;
  const [x, y] = [timeScale(scan, unit, view, 3.9 * em, width - 2.2 * em), depthScale(plot, view.range)];
  drawAcross(pen, em, x, y, "Time (ms)");
  drawDown(pen, em, x, y, scan.title, scan.still);
  const perUnit = strokeTraces(pen, x, y, scan, unit, view);
  drawKinds(pen, x.start, y, scan, unit);
  const bar = roundUp((0.07 * (y.end - y.start)) / perUnit);
  rule(pen, x.end + 0.45 * em, y.end - bar * perUnit, 2, bar * perUnit, theme.ink);
  const label = `${number(bar)} ${scan.amplitudeUnit}, ${view.negativeUp ? "negative" : "positive"} up`;
  writeUpwards(pen, label, x.end + 1.3 * em, y.end, "left");
}

/** The traces alone; returns the pixels per unit of amplitude. Where they would blur, every nth is drawn. */
export function strokeTraces(pen, x, y, scan, unit, view, closest = CLOSEST_TRACES_PX) {
  const perUnit = view.gain * fitting(y, scan, unit, view.negativeUp);
  const stride = Math.ceil(closest / (scan.step * y.slope * Math.sqrt(devicePixelRatio)));
  pen.save();
  clip(pen, x, y);
  // Anything wider than a pixel is many times slower without a graphics card.
  pen.lineWidth = scan.step * y.slope > FAR_APART_PX ? 1.5 : 1 / devicePixelRatio;
  for (const core of [false, true]) {
    pen.strokeStyle = core ? unitColour(unit.id) : theme.cannula;
    let drawn = null;
    for (const trace of unit.traces) {
      const band = Math.floor(trace.position / stride);
      const level = y(scan.place(trace.position));
      if (band !== drawn && scan.isCore(trace) === core && level >= y.start && level <= y.end) {
        strokeWave(pen, x.cut(trace.wave), x, level, view.negativeUp ? perUnit : -perUnit);
      }
      drawn = band;
    }
  }
  markDoubt(pen, x, y, scan, unit);
  pen.restore();
  return perUnit;
}

/** The most pixels per unit of amplitude, in steps, at which no peak is cut off. */
function fitting(y, scan, unit, negativeUp) {
  let full = unit.peak;
  const cored = !scan.still && unit.traces.some((trace) => trace.core);
  const tallest = PEAK_SHARE * (y.end - y.start);
  for (const { position, low, high, core } of unit.traces) {
    const level = y(scan.place(position));
    if (level <= y.start || level >= y.end || (!core && cored)) continue; // the cannula may run off the plot
    const [up, down] = negativeUp ? [-low, high] : [high, -low];
    full = Math.max(full, (up * tallest) / (level - y.start), (down * tallest) / (y.end - level));
  }
  return tallest / roundUp(full, FINE_STEPS);
}

/** Leaves out the samples that a straight line passes anyway, which are most, and never a peak. */
export function strokeWave(pen, wave, x, level, perUnit) {
  const across = (x.end - x.start) / wave.length;
  const slack = UNSEEN_BEND_PX / Math.abs(perUnit);
  let [anchor, least, most] = [0, -Infinity, Infinity];
  pen.beginPath();
  pen.moveTo(x.start, level + wave[0] * perUnit);
  for (let n = 1; n < wave.length; n++) {
    const slope = (wave[n] - wave[anchor]) / (n - anchor);
    if (slope < least || slope > most) {
      anchor = n - 1;
      pen.lineTo(x.start + anchor * across, level + wave[anchor] * perUnit);
      least = -Infinity;
      most = Infinity;
    }
    least = Math.max(least, (wave[n] - slack - wave[anchor]) / (n - anchor));
    most = Math.min(most, (wave[n] + slack - wave[anchor]) / (n - anchor));
  }
  pen.lineTo(x.end - across, level + wave.at(-1) * perUnit);
  pen.stroke();
}

export function drawMap(pen, plot, scan, unit, view) {
  const { em, width } = plot;
  const [x, y] = [timeScale(scan, unit, view, em, width - 4 * em), depthScale(plot, view.range)];
  drawAcross(pen, em, x, y, "Time (ms)");
  drawDown(pen, em, x, y, "", scan.still);
  paintMap(pen, x, y, scan, unit, view);
  drawKinds(pen, x.start, y, scan, unit);
  const [top, bottom] = [y.start + 2 * em, Math.min(y.end, y.start + 12 * em)];
  const [left, uppermost] = [x.end + 0.5 * em, view.negativeUp ? -1 : 1];
  const key = scale(uppermost, -uppermost, top, bottom);
  paintRows(pen, left, top, 0.55 * em, bottom - top, 1, (row, pixels) =>
    pixels.fill(mapPixels[level(key.back(top + row))]),
  );
  for (const share of [-1, 0, 1]) {
    write(
      pen,
      number(Number((share * fullScale(unit, view)).toPrecision(3))),
      left + 0.8 * em,
      key(share),
      "left",
    );
  }
  write(pen, scan.amplitudeUnit, left, y.start + 0.7 * em, "left");
}

/** The map alone. A depth where the unit was not observed stays empty. */
export function paintMap(pen, x, y, scan, unit, view) {
  const [top, height] = [Math.round(y.start), Math.round(y.end - y.start)];
  const rows = new Array(height);
  for (const trace of unit.traces) {
    const [from, to] = scan.extent([trace]).map((place) => Math.round(y(place)) - top);
    for (let row = Math.max(0, from); row < Math.min(height, Math.max(to, from + 1)); row++)
      rows[row] = x.cut(trace.wave);
  }
  const [samples, full] = [x.cut(unit.last.wave).length, fullScale(unit, view)];
  const columns = Math.min(samples, Math.ceil(x.end - x.start));
  paintRows(pen, x.start, top, x.end - x.start, height, columns, (row, pixels) => {
    const wave = rows[row];
    for (let column = 0, n = 0; wave && column < columns; column++) {
      let value = 0;
      for (; n < ((column + 1) * samples) / columns; n++)
        if (Math.abs(wave[n]) > Math.abs(value)) value = wave[n];
      pixels[column] = mapPixels[level(value / full)];
    }
  });
  pen.save();
  clip(pen, x, y);
  markDoubt(pen, x, y, scan, unit);
  pen.restore();
}

const level = (share) => Math.round(((Math.max(-1, Math.min(1, share)) + 1) / 2) * (MAP_LEVELS - 1));
const easel = new OffscreenCanvas(1, 1);

function paintRows(pen, left, top, width, height, columns, fill) {
  const rows = Math.round(height);
  if (rows < 1 || columns < 1) return;
  const image = new ImageData(columns, rows);
  const pixels = new Uint32Array(image.data.buffer);
  for (let row = 0; row < rows; row++) fill(row, pixels.subarray(row * columns, (row + 1) * columns));
  Object.assign(easel, { width: columns, height: rows });
  easel.getContext("2d").putImageData(image, 0, 0);
  pen.drawImage(easel, left, top, width, rows);
}

/** Hatched across, and solid at both ends, so that a single doubtful trace shows too. */
export function markDoubt(pen, x, y, scan, unit) {
  const [width, end] = [x.end - x.start, Math.min(4, Math.ceil((x.end - x.start) / 70))];
  for (const stretch of unit.stretches((trace) => trace.doubtful)) {
    const [top, bottom] = scan.extent(stretch).map(y);
    const height = Math.max(3, bottom - top);
    const level = (top + bottom - height) / 2;
    rule(pen, x.start, level, width, height, hatch(pen, "#ffffff78"));
    for (const left of [x.start, x.end - end]) rule(pen, left, level, end, height, theme.ink);
  }
}

/** A rail beside the plot: thin along the cannula, thick along the core, and pale outside the territory. */
function drawKinds(pen, left, y, scan, unit) {
  const kinds = [
    [(trace) => !scan.isCore(trace), 2, theme.cannula],
    [(trace) => scan.isCore(trace) && scan.isPassing(unit, trace), 4, unitColour(unit.id) + PALE],
    [(trace) => scan.isCore(trace) && !scan.isPassing(unit, trace), 4, unitColour(unit.id)],
  ];
  for (const [test, thick, colour] of kinds) {
    for (const stretch of unit.stretches(test)) {
      const [top, bottom] = scan.extent(stretch).map((place) => Math.max(y.start, Math.min(y.end, y(place))));
      rule(pen, left - thick, top, thick, bottom - top + 0.5, colour);
    }
  }
}
