import { theme } from "./palette.js";

/** Maps values onto pixels, and has the inverse as `.back`. */
export function scale(from, to, start, end) {
  const slope = (end - start) / (to - from || 1);
  const map = (value) => start + (value - from) * slope;
  return Object.assign(map, { from, to, start, end, slope, back: (pixel) => from + (pixel - start) / slope });
}

/** The next round number up. Scales move in such steps, so that they seldom move at all. */
export function roundUp(value, steps = [1, 2, 5, 10]) {
  if (!(value > 0 && value < Infinity)) return 1;
  const power = 10 ** Math.floor(Math.log10(value));
  return tidy(steps.find((step) => step * power >= value * (1 - 1e-9)) * power);
}

export const FINE_STEPS = [1, 1.5, 2, 3, 4, 6, 8, 10];
export const tidy = (value) => Number(value.toPrecision(6));
export const number = (value) => String(tidy(value)).replace("-", "−");

export function ticks(axis, spacing, least = 0) {
  const step = Math.max(least, roundUp(spacing / Math.abs(axis.slope)));
  const [low, high] = [Math.min(axis.from, axis.to), Math.max(axis.from, axis.to)];
  const first = Math.ceil(low / step - 1e-6);
  const count = Math.min(100, Math.floor(high / step + 1e-6) - first + 1);
  return Array.from({ length: count || 0 }, (_, index) => (first + index) * step);
}

export function write(pen, text, x, y, align = "center", colour = theme.dim) {
  Object.assign(pen, { fillStyle: colour, textAlign: align, textBaseline: "middle" });
  pen.fillText(text, x, y);
}

export function writeUpwards(pen, text, x, y, align = "center") {
  pen.save();
  pen.translate(x, y);
  pen.rotate(-Math.PI / 2);
  write(pen, text, 0, 0, align);
  pen.restore();
}

export function rule(pen, x, y, width, height, colour = theme.grid) {
  pen.fillStyle = colour;
  pen.fillRect(Math.round(x), Math.round(y), Math.round(width), Math.round(height));
}

/** Grid lines and numbers along the bottom. */
export function drawAcross(pen, em, x, y, title, label = number) {
  const bottom = Math.max(y.start, y.end);
  for (const value of ticks(x, 2.4 * em)) {
    rule(pen, x(value), Math.min(y.start, y.end), 1, Math.abs(y.end - y.start) + 3);
    write(pen, label(value), x(value), bottom + 0.8 * em);
  }
  if (title) write(pen, title, (x.start + x.end) / 2, bottom + 1.85 * em);
}

/** Grid lines, and with a title numbers, down the left. An axis that counts has no fractions and no negatives. */
export function drawDown(pen, em, x, y, title, counts) {
  for (const value of ticks(y, 2.2 * em, counts ? 1 : 0)) {
    if (counts && value < 0) continue;
    rule(pen, x.start - 3, y(value), x.end - x.start + 3, 1);
    if (title) write(pen, number(value), x.start - 0.45 * em, y(value), "right");
  }
  if (title) writeUpwards(pen, title, 0.9 * em, (y.start + y.end) / 2);
}

export function clip(pen, x, y) {
  pen.beginPath();
  pen.rect(x.start, Math.min(y.start, y.end), x.end - x.start, Math.abs(y.end - y.start));
  pen.clip();
}

const hatches = new Map();

/** The mark of doubt, which needs no colour. */
export function hatch(pen, colour = theme.ink) {
  if (!hatches.has(colour)) {
    const tile = new OffscreenCanvas(6, 6);
    const nib = tile.getContext("2d");
    nib.fillStyle = colour;
    for (let n = 0; n < 6; n++) nib.fillRect(n, 5 - n, 1, 1);
    hatches.set(colour, pen.createPattern(tile, "repeat"));
  }
  return hatches.get(colour);
}
