// Every unit's extent and amplitude over depth, a lane each, beside the needle.

import { FINE_STEPS, drawDown, number, roundUp, rule, scale, write } from "./axes.js";
import { PALE, theme, unitColour } from "./palette.js";
import { depthScale, markDoubt } from "./scanning.js";

/** Lanes come several at a time, so that they seldom narrow. */
const LANES_AT_ONCE = 4;
const FEWEST_LANES = 8;

export function laneScale({ em, width }, scan) {
  const lanes = Math.max(FEWEST_LANES, LANES_AT_ONCE * Math.ceil(scan.slots.length / LANES_AT_ONCE));
  return scale(-0.5, lanes - 0.5, 5 * em, width - 0.6 * em);
}

/** `needle` is the tip's place on the axis, or null. */
export function drawCorridor(pen, plot, scan, { selected = null, needle = null } = {}) {
  const { em } = plot;
  const [x, y] = [laneScale(plot, scan), depthScale(plot, scan.range)];
  drawDown(pen, em, { start: 3.4 * em, end: x.end }, y, scan.title, scan.still);
  scan.flags.forEach((flags, position) => {
    const [top, bottom] = scan.extent([{ position }]).map(y);
    if (flags) rule(pen, 4.55 * em, top, 3, Math.max(2, bottom - top), theme.warn);
  });
  const full = roundUp(Math.max(0, ...[...scan.units.values()].map((unit) => unit.size)), FINE_STEPS);
  const widest = Math.min(x.slope * 1.05, 3 * em);
  // By the square root, since units differ tenfold.
  const halfWidth = (size) => Math.max(0.6, (widest / 2) * Math.sqrt(size / full));
  for (const unit of scan.units.values()) {
    const middle = x(unit.slot);
    if (unit.id === selected) rule(pen, middle - x.slope / 2, y.start, x.slope, y.end - y.start, "#ffffff12");
    drawUnit(pen, middle, y, halfWidth, scan, unit);
    markDoubt(pen, { start: middle - widest / 2.4, end: middle + widest / 2.4 }, y, scan, unit);
  }
  pen.save();
  pen.font = `700 ${Math.min(0.86 * em, 1.45 * x.slope)}px ${plot.family}`;
  for (const { id, slot } of scan.units.values()) {
    const lower = x.slope < 1.1 * em && slot % 2;
    write(pen, id, x(slot), y.end + (lower ? 1.7 : 0.8) * em, "center", unitColour(id));
  }
  pen.restore();
  if (scan.units.size) {
    rule(pen, 2.3 * em - widest / 2, y.end + 0.7 * em, widest, 3, theme.dim);
    write(pen, `${number(full)} ${scan.amplitudeUnit}`, 2.3 * em, y.end + 1.7 * em);
  }
  if (needle === null) return;
  const level = (place) => Math.max(y.start, Math.min(y.end, y(place)));
  drawNeedle(pen, em, y, level(needle), x.end, scan.still);
  for (const upMm of scan.contactMm.filter(Boolean)) {
    rule(pen, 3.7 * em, level(needle - upMm), x.end - 3.7 * em, 1, "#ffffffb0");
    rule(pen, 3.7 * em, level(needle - upMm) - 2, 0.55 * em, 5, "#1b2430");
  }
}

function drawUnit(pen, middle, y, halfWidth, scan, unit) {
  const [first, last] = scan.extent(unit.traces).map(y);
  rule(pen, middle - 0.5, first, 1, last - first, theme.line);
  const kinds = [
    [(trace) => !scan.isCore(trace), theme.cannula],
    [(trace) => scan.isCore(trace) && scan.isPassing(unit, trace), unitColour(unit.id) + PALE],
    [(trace) => scan.isCore(trace) && !scan.isPassing(unit, trace), unitColour(unit.id)],
  ];
  for (const [test, fill] of kinds) {
    pen.fillStyle = fill;
    for (const stretch of unit.stretches(test)) {
      const edge = stretch.map((trace) => [halfWidth(trace.size), y(scan.place(trace.position))]);
      const reach = ((edge.at(-1)[1] < edge[0][1] ? -1 : 1) * scan.step * y.slope) / 2;
      edge.unshift([edge[0][0], edge[0][1] - reach]);
      edge.push([edge.at(-1)[0], edge.at(-1)[1] + reach]);
      pen.beginPath();
      for (const [half, level] of edge) pen.lineTo(middle + half, level);
      for (const [half, level] of edge.reverse()) pen.lineTo(middle - half, level);
      pen.fill();
    }
  }
}

function drawNeedle(pen, em, y, tip, right, still) {
  const [left, thickness] = [3.7 * em, 0.55 * em];
  rule(pen, left, tip, right - left, 1, "#ffffffb0");
  if (still) return;
  const steel = pen.createLinearGradient(left, 0, left + thickness, 0);
  ["#8593a5", "#f4f7fb", "#76849a"].forEach((colour, index) => steel.addColorStop(index / 2, colour));
  pen.fillStyle = steel;
  pen.beginPath();
  pen.moveTo(left, 0);
  pen.lineTo(left + thickness, 0);
  pen.lineTo(left + thickness, tip - 1.3 * em);
  pen.lineTo(left, tip + 1);
  pen.fill();
}
