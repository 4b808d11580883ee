// The places to check, the units, and the units that one could be merged with.

import { rule, scale } from "/shared/axes.js";
import { byId, element, setText } from "/shared/dom.js";
import { PALE, theme, unitColour } from "/shared/palette.js";
import { Plot } from "/shared/plot.js";
import { shadeRests } from "./survey.js";
import { chip, counted, refill, row } from "./widgets.js";

const VERDICTS = { accepted: ["✓", "good"], rejected: ["✕", "bad"], none: ["", ""] };
const MOST_SHARED = 3;
const ALIKE = 0.8;
let outlines = [];

/** A stretch of positions in words. */
export function where(scan, first, last = first, digits = 2) {
  const [low, high] = [first, last].map((position) => scan.place(position)).sort((a, b) => a - b);
  if (scan.still) return first === last ? `window ${low}` : `windows ${low}–${high}`;
  return first === last ? `${low.toFixed(digits)} mm` : `${low.toFixed(digits)}–${high.toFixed(digits)} mm`;
}

const extent = (scan, { rows }) => where(scan, rows[0][0], rows.at(-1)[0], 1);

export function showPlaces(scan, places, current, onChoose) {
  const inside = scan.still ? "" : " in its core";
  const entry = (place) => {
    const { unit, first, last, reason, other } = place;
    const why = {
      twin: `same as ${other}?`,
      sequel: `goes on as ${other}?`,
      jump: "shape jumps",
      doubtful: "doubtful",
      join: "uncertain join",
      slip: "across a slip",
      rest: "across a rest",
      pause: "across a pause",
      begins: other ? `begins; from ${other}?` : `begins${inside}`,
      ends: other ? `ends; on as ${other}?` : `ends${inside}`,
    };
    const words = [
      element("span", "cut", where(scan, first, last)),
      element("small", other ? "warn" : "", why[reason]),
    ];
    return row(place === current, () => onChoose(place), chip(unit), ...words);
  };
  setText(byId("place-count"), String(places.length));
  refill(byId("places"), places.length ? places.map(entry) : [element("p", "", "None is left.")]);
}

export function showUnits(scan, { units, unit: current, survey }, onChoose) {
  outlines.forEach((plot) => plot.remove());
  outlines = [];
  const entry = (unit) => {
    const canvas = element("canvas");
    const confidence = element("small", "", unit.confidence?.toFixed(2) ?? "");
    const title = element("span", "cut", unit.name || extent(scan, unit));
    const marks = [unit.territory === null && "passed by", unit.edited && "edited"].filter(Boolean);
    const words = element("span", "", title, element("small", "", marks.join(", ")), confidence);
    const about = element("span", "about", words, element("span", "plot", canvas));
    const verdict = element("span", `verdict ${VERDICTS[unit.verdict][1]}`, VERDICTS[unit.verdict][0]);
    const made = row(unit.id === current, () => onChoose(unit.id), chip(unit.id), about, verdict);
    made.title = [unit.name, extent(scan, unit), unit.confidence && `confidence ${confidence.textContent}`]
      .filter(Boolean)
      .join(", ");
    Object.assign(made.dataset, { unit: unit.id, verdict: unit.verdict });
    outlines.push(new Plot(canvas, (pen, plot) => drawOutline(pen, plot, scan, unit, survey)));
    return made;
  };
  setText(byId("unit-count"), String(units.length));
  setText(byId("direction"), scan.still ? "first → last window" : "shallow → deep");
  refill(byId("units"), units.map(entry));
}

/** Amplitude along the whole corridor, with a tick over each doubtful trace. */
function drawOutline(pen, { width, height }, scan, unit, survey) {
  const { id, rows } = unit;
  const x = scale(...scan.range, 0, width);
  const largest = rows.reduce((most, [, , , size]) => Math.max(most, size), 0);
  const thick = Math.max(1, Math.ceil(scan.step * x.slope));
  rule(pen, 0, 0, width + 1, height + 1, theme.page);
  shadeRests(pen, x, height, scan, survey);
  for (const [position, core, doubtful, size] of rows) {
    const [left, tall] = [
      x(scan.place(position)) - thick / 2,
      Math.max(1, (height - 1) * Math.sqrt(size / largest)),
    ];
    const colour = unitColour(id) + (scan.isPassing(unit, { position }) ? PALE : "");
    rule(pen, left, height - tall, thick, tall + 1, core || scan.still ? colour : theme.cannula);
    if (doubtful) rule(pen, left, 0, thick, 3, theme.ink);
  }
}

/** What speaks for or against two units being one, and how strongly. */
export function judge(scan, { shared, together, gap, likeness }) {
  const both = counted(shared, scan.still ? "window" : "position");
  if (together) return ["Likely", "good", `They fire at the same instants in ${both}.`];
  if (shared > MOST_SHARED) return ["Unlikely", "bad", `They fire at different instants in ${both}.`];
  const apart = scan.still ? counted(gap, "window") : `${(gap * scan.step).toFixed(2)} mm`;
  const words = `${gap ? `${apart} apart` : "They meet"}; their shapes correlate at ${likeness.toFixed(2).replace("-", "−")}.`;
  return Math.abs(likeness) > ALIKE ? ["Possible", "warn", words] : ["Unlikely", "bad", words];
}

export function showPartners(scan, { partners, units, other }, onChoose) {
  const entry = ([id, match]) => {
    const unit = units.find((each) => each.id === id);
    const [verdict, tone, why] = judge(scan, match);
    const title = [unit.name, extent(scan, unit)].filter(Boolean).join(" · ");
    const about = element("span", "about", element("span", "cut", title), element("small", "cut", why));
    const made = row(id === other, () => onChoose(id), chip(id), about, element("small", tone, verdict));
    made.dataset.unit = id;
    return made;
  };
  refill(byId("partners"), partners.map(entry));
}
