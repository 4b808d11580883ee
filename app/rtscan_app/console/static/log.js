import { byId, clock, element } from "/shared/dom.js";
import { capital, depthText } from "./header.js";

const MOST_LINES = 1000;

/** Newest first, timed from the start of the recording. */
export function addEvents(events, { scan }) {
  const log = byId("log");
  for (const { kind, text, sample, depth_mm: depth } of events.slice(-MOST_LINES)) {
    const last = log.firstChild?.lastChild.textContent;
    const repeats = last && text.endsWith(`: ${last}`); // a pause gives the alarm before it as its reason
    const cells = [
      clock(scan.fs ? sample / scan.fs : 0),
      depth === null ? "" : `${depthText(depth)} mm`,
      kind === "state" ? capital(repeats ? text.split(":")[0] : text) : text,
    ];
    log.prepend(element("li", kind, ...cells.map((cell) => element("span", "", cell))));
  }
  while (log.children.length > MOST_LINES) log.lastChild.remove();
}
