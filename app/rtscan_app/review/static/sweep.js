// The signal with its firings marked, the residual under it, and the whole record in a strip above them.

import { FINE_STEPS, clip, hatch, number, roundUp, rule, scale, ticks, write, writeUpwards } from "/shared/axes.js";
import { theme, unitColour } from "/shared/palette.js";

const LABEL_ROWS = 3;
const DOTS_FROM_PX = 7;
const SIGNAL_SHARE = 0.58;
/** As `REACH_S` in overlaps.py. */
const MOMENT_S = 0.0025;
const VIEWED = "#7cc8f52b";
export const LEAD_COLOURS = { spike: theme.warn, gap: theme.warn, short: "#ff8a7e" };

export const across = ({ em, width }, range) => scale(...range, 3.9 * em, width - em);

/** Grid lines, and times with as many decimals as tell them apart. */
export function drawTimes(pen, em, x, top, bottom) {
  const marks = ticks(x, 4.6 * em);
  const decimals = Math.max(0, -Math.floor(Math.log10((marks[1] - marks[0] || 1) * 1.001)));
  for (const time of marks) {
    rule(pen, x(time), top, 1, bottom - top + 3);
    if (x(time) < x.end - em) write(pen, `${time.toFixed(decimals).replace("-", "−")} s`, x(time), bottom + 0.8 * em);
  }
}

/** Where nothing was analysed: the needle moved, or the scan was held. */
export function hatchGaps(pen, x, top, height, windows) {
  windows.forEach(({ stop }, row) => {
    const [left, right] = [Math.max(x.start, x(stop)), Math.min(x.end, x(windows[row + 1]?.start ?? stop))];
    if (right - left < 2) return;
    for (const fill of [`${theme.panel}b0`, hatch(pen, theme.line)]) rule(pen, left, top, right - left, height, fill);
  });
}

/** The view's stretch, on a plot of a longer time. */
export function frameView(pen, x, top, height, range) {
  const [left, right] = range.map((time) => Math.max(x.start, Math.min(x.end, x(time))));
  if (right - left > 0.98 * (x.end - x.start)) return;
  rule(pen, left, top, right - left, height, VIEWED);
  for (const edge of [left, right]) rule(pen, edge, top, 1, height, theme.info);
}

/** `at(n)` is the pixel of a column, and `[lows, highs]` are the same where a column is one sample. */
export function strokeColumns(pen, [lows, highs], at, level, perUnit, colour) {
  Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: 1, lineJoin: "bevel" });
  pen.beginPath();
  let last = NaN;
  lows.forEach((low, n) => {
    const [near, far] = Math.abs(low - last) < Math.abs(highs[n] - last) ? [low, highs[n]] : [highs[n], low];
    if (!Number.isNaN(low)) {
      pen[Number.isNaN(last) ? "moveTo" : "lineTo"](at(n), level + near * perUnit);
      if (far !== near) pen.lineTo(at(n), level + far * perUnit);
    }
    last = far;
  });
  pen.stroke();
  if (at(1) - at(0) < DOTS_FROM_PX || lows.some((low, n) => low < highs[n])) return;
  lows.forEach((value, n) => pen.fillRect(at(n) - 1.5, level + value * perUnit - 1.5, 3, 3));
}

export function drawBar(pen, em, left, bottom, pixels, perUnit, unit) {
  const bar = roundUp((0.4 * pixels) / Math.abs(perUnit));
  rule(pen, left, bottom - bar * Math.abs(perUnit), 2, bar * Math.abs(perUnit), theme.ink);
  writeUpwards(pen, `${number(bar)} ${unit}`, left - 0.7 * em, bottom, "left");
}

/**
 * `scene` is { viewport, look, gain, unit, chosen, cursor, picked, found, place }.
 * Returns the firings' labels, as { unit, time, x, y }.
 */
export function drawSweep(pen, plot, scene) {
  const { em, height } = plot;
  const { viewport, cursor } = scene;
  const { stretch, range, windows } = viewport;
  const x = across(plot, range);
  const [top, bottom] = [(LABEL_ROWS * 0.95 + 0.2) * em, height - 1.5 * em];
  const border = top + SIGNAL_SHARE * (bottom - top);
  drawTimes(pen, em, x, top, bottom);
  rule(pen, x.start, border, x.end - x.start, 1, theme.line);
  if (cursor !== null) {
    // A line would hide the very spike that it points at.
    const [left, right] = [Math.max(x.start, x(cursor - MOMENT_S) - 2), Math.min(x.end, x(cursor + MOMENT_S) + 2)];
    if (left < right) rule(pen, left, top, right - left, bottom - top, "#7cc8f51c");
  }
  if (!stretch) return [];
  // One scale for both, so that what is left can be held against what there was.
  const half = (border - top) / 2;
  const perUnit = ((scene.look.negativeUp ? 1 : -1) * scene.gain * half) / roundUp(stretch.peak, FINE_STEPS);
  drawBar(pen, em, x.start - 0.6 * em, border - 0.3 * em, 0.8 * half, perUnit, scene.unit);
  const at = (n) => x(stretch.first_s + (n + 0.5) * stretch.step_s - 0.5 / viewport.fs);
  for (const [name, from, to, colour] of [
    ["Signal", top, border, theme.ink],
    ["Residual", border, bottom, theme.dim],
  ]) {
    writeUpwards(pen, name, 0.9 * em, (from + to) / 2);
    pen.save();
    clip(pen, x, { start: from, end: to });
    strokeColumns(pen, stretch[name.toLowerCase()], at, (from + to) / 2, perUnit, colour);
    pen.restore();
  }
  hatchGaps(pen, x, top, bottom - top, windows);
  clip(pen, x, { start: 0, end: height });
  for (const { time, reason } of stretch.leads) write(pen, "▲", x(time), bottom - 0.45 * em, "center", LEAD_COLOURS[reason]);
  for (const { position, start, stop } of windows) {
    const [left, right] = [Math.max(x.start, x(start)), Math.min(x.end, x(stop))];
    if (right - left > 6 * em) write(pen, scene.place(position), left + 0.3 * em, border + 0.7 * em, "left");
  }
  return drawLabels(pen, em, x, top, scene);
}

/** A number for each firing, in the lowest row that has room. Where they crowd, only the chosen unit's ticks. */
function drawLabels(pen, em, x, bottom, { viewport: { stretch }, chosen, picked, found }) {
  const lanes = [...stretch.lanes, ...(found ? [{ ...found, proposed: true }] : [])];
  const firings = [
    ...lanes.flatMap(({ unit, times = [], proposed }) =>
      times.map((time) => ({ unit, time, proposed, text: `${unit}${proposed ? "?" : ""}`, colour: unitColour(unit) })),
    ),
    ...stretch.others.flatMap(([source, times]) => times.map((time) => ({ time, text: `◇${source}`, colour: theme.dim }))),
  ].filter(({ time }) => x.from <= time && time <= x.to);
  const crowded = firings.length > (x.end - x.start) / (0.7 * em);
  const taken = Array(LABEL_ROWS).fill(-Infinity);
  const labels = [];
  for (const { unit, time, proposed, text, colour } of firings.sort((one, other) => one.time - other.time)) {
    const [middle, reach] = [x(time), pen.measureText(text).width / 2 + 0.2 * em];
    const row = crowded ? -1 : taken.findIndex((end) => end <= middle - reach);
    if (!crowded || proposed || unit === chosen) rule(pen, middle, bottom - 0.2 * em, 1, 0.6 * em, colour);
    if (row < 0) continue;
    taken[row] = middle + reach;
    const level = bottom - (0.7 + 0.95 * row) * em;
    const filled = picked && unit === picked[0] && time === picked[1];
    if (filled) rule(pen, middle - reach, level - 0.5 * em, 2 * reach, 0.95 * em, colour);
    write(pen, text, middle, level, "center", filled ? theme.page : colour);
    if (unit && !proposed) labels.push({ unit, time, x: middle, y: level });
  }
  return labels;
}

/** `heights` are the signal's along the whole record, then the residual's. */
export function drawOverview(pen, plot, viewport, heights) {
  const { em, height } = plot;
  const x = across(plot, viewport.whole);
  write(pen, "All", x.start - 0.45 * em, height / 2, "right");
  rule(pen, x.start, 0, x.end - x.start, height + 1, theme.page);
  const count = heights.length / 2;
  const [most, step] = [heights.reduce((one, other) => (other > one ? other : one), 0), (x.end - x.start) / count];
  heights.forEach((value, n) => {
    const tall = (height * value) / most;
    if (tall > 0) rule(pen, x.start + (n % count) * step, height - tall, Math.ceil(step), tall + 1, n < count ? `${theme.cannula}80` : theme.warn);
  });
  frameView(pen, x, 0, height + 1, viewport.range);
}
