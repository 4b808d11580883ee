import { judge, where } from "./lists.js";
import { counted } from "./widgets.js";

const DECIDE = "Confirm it, remove those traces, or split the unit there.";
const COMPARE = "Compare the two, or confirm that this one is right as it is.";
const JOINED = "If both sides are one unit, confirm it; if not, split it there.";
const ALONE = "No unit is likely to be the rest of it: confirm it, or look for one with Merge.";
const EXPLORE = "Click a trace to see its potentials, or drag over several.";

/** What the page asks of the reviewer of a session now: a sentence, and one that says how. */
export function advice({ unit, units, other, partners, shift, discarded, places, fs }, scan, place) {
  if (partners) {
    const match = partners.find(([id]) => id === other)?.[1];
    if (!match) return ["There is no other unit to merge with."];
    const moved = `Unit ${other} is moved ${Math.abs((1000 * shift) / fs).toFixed(2)} ms ${shift > 0 ? "earlier" : "later"}.`;
    const loss = discarded ? `, less ${counted(discarded, "firing")} where both have a trace` : "";
    return [`This is unit ${unit} as it would be with unit ${other}${loss}.`, `${judge(scan, match)[2]} ${moved}`];
  }
  if (place) {
    const at = `${scan.still ? "in" : "at"} ${where(scan, place.first, place.last)}`;
    const join = (across) => [`Unit ${unit} has an uncertain join${across} ${at}.`, JOINED];
    const inside = scan.still ? "" : " inside its core";
    const ending = (verb, relation) => [
      `Unit ${unit} ${verb}${inside} ${at}${place.other ? `, and may ${relation} unit ${place.other}` : ""}.`,
      place.other ? `Different units can look alike. ${COMPARE}` : ALONE,
    ];
    return {
      join: join(""),
      slip: join(" across a slip"),
      rest: join(" across a rest"),
      pause: join(" across a pause"),
      begins: ending("begins", "carry on from"),
      ends: ending("ends", "go on as"),
      doubtful: [`Unit ${unit} may have been mistaken for another ${at}.`, DECIDE],
      jump: [`The shape of unit ${unit} jumps ${at}.`, DECIDE],
      twin: [`Units ${unit} and ${place.other} fire at the same instants, and may be one.`, COMPARE],
      sequel: [`Unit ${unit} may go on as unit ${place.other} ${at}.`, COMPARE],
    }[place.reason];
  }
  if (units.every(({ verdict }) => verdict !== "none"))
    return ["Every unit has its verdict.", "Exports and the report hold your edits; you can close the page."];
  const { verdict } = units.find(({ id }) => id === unit);
  if (verdict === "rejected")
    return [`Unit ${unit} is rejected.`, "It is left out of exports and the report."];
  if (verdict === "accepted") return [`Unit ${unit} is accepted.`];
  const own = places.filter((each) => each.unit === unit).length;
  const left = own ? `${counted(own, "place")} to check.` : "no place left to check: accept or reject it.";
  return [`Unit ${unit} has ${left}`, EXPLORE];
}
