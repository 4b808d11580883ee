import { byId, setText } from "/shared/dom.js";

/** Where the bands meet, as shares of the gauge's height; the style sheet draws them there. */
const EDGES = [0, 0.18, 0.78, 1];
const SMOOTHING = 0.45;
const ADVICE = { none: "No signal", low: "▲ More", good: "Hold it", high: "▼ Less" };

export class Gauge {
  #activity = null;

  show({ activity, low, high }) {
    const before = this.#activity ?? activity;
    const shown = (this.#activity = activity === null ? null : before + SMOOTHING * (activity - before));
    const index = shown < low ? 0 : shown > high ? 2 : 1;
    const limits = [0, low, high, 1];
    const share = (shown - limits[index]) / (limits[index + 1] - limits[index]);
    const height =
      shown === null ? -0.01 : Math.max(0.015, EDGES[index] + share * (EDGES[index + 1] - EDGES[index]));
    const band = shown === null ? "none" : ["low", "good", "high"][index];
    byId("level").style.transform = `translateY(${100 * (1 - height)}%)`;
    byId("gauge").ariaValueNow = Math.round(100 * shown);
    byId("gauge-panel").dataset.band = band;
    setText(byId("advice"), ADVICE[band]);
  }
}
