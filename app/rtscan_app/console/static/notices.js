// The line under the header: what the needle does and why, by an alarm or else a hint, and then the rest.

import { byId, element } from "/shared/dom.js";

const REFUSAL_MS = 8000;
const MOST_SHOWN = 4;
const SIMULATED = ["simulated", "SIMULATED EMG,", "not the subject's."];

export class Notices {
  signalWarnings = [];
  #refusal = null;
  #shown = "";

  constructor(run) {
    this.run = run;
  }

  /** An empty text clears the last refusal. */
  refuse(text) {
    const refusal = (this.#refusal = text ? ["refusal", "Not done.", text] : null);
    setTimeout(() => this.#refusal === refusal && refusal && this.refuse(""), REFUSAL_MS);
    this.show();
  }

  show() {
    const { setup, between, overview, closed } = this.run;
    const status = between ? null : this.run.status;
    const line =
      (kind) =>
      ({ what, remedy }) => [kind, what, remedy];
    const alarms = [
      ...(status?.alarms ?? []).map(line("alarm")),
      ...(between && !closed && overview?.problem
        ? [["alarm", overview.problem, "Put that right, then try again."]]
        : []),
    ];
    const others = [
      ...(this.#refusal ? [this.#refusal] : []),
      ...[...(status?.warnings ?? []), ...(status?.outcome || between ? [] : this.signalWarnings)].map(
        line("warning"),
      ),
    ];
    // A replay has no needle, and its player leaves little room.
    const hinted = !alarms.length && (between || (status && setup)) && !(status?.playback && others.length);
    const first = hinted ? [["hint", ...hint(this.run)]] : alarms;
    const lines = [...first, ...others].slice(0, Math.max(MOST_SHOWN, first.length));
    if (overview?.caution && !closed) lines.push(["warning", "Check the details.", overview.caution]);
    if (setup?.simulated && setup.mode !== "demo") lines.push(SIMULATED);
    if (this.#shown === JSON.stringify(lines)) return;
    this.#shown = JSON.stringify(lines);
    byId("messages").classList.toggle("crowded", lines.length > 1 || Boolean(status?.playback));
    byId("messages").replaceChildren(...lines.map(message));
  }
}

function message([kind, what, remedy]) {
  const line = element("p", kind, element("b", "", what), " ", element("span", "", remedy));
  return Object.assign(line, { title: line.textContent });
}

function hint({ setup, status, closed, between, mayControl, overview }) {
  if (closed && overview?.visit)
    return ["rtscan has quit.", "The command “rtscan report” reports the visit's folder."];
  if (between)
    return closed ? ["rtscan has quit.", ""] : ["Nothing moves.", "The next corridor is being prepared."];
  const { state, playback } = status;
  const orWait = (advice) => (mayControl ? advice : "");
  const report = playback ? "" : "The command “rtscan report” makes a printable report of it.";
  if (status.outcome && !status.windows && !playback)
    return ["Nothing was scanned.", closed ? "rtscan has quit." : "Take the needle out of the subject."];
  if (closed)
    return [
      "rtscan has quit.",
      status.recording === "closed" && report ? `The scan is saved. ${report}` : "",
    ];
  if (state === "starting") {
    const compiling =
      status.compiled == null
        ? ""
        : ` Compiling for this computer, which happens once: ${Math.round(100 * status.compiled)} % done.`;
    return [`Waiting for ${status.waiting_for.join(", ") || "the signal"}.`, compiling];
  }
  if (state === "finishing") return ["The scan is over.", "Its result is being completed."];
  if (playback) return [state === "finished" ? "This is the final result." : "A replay.", "No needle moves."];
  if (state === "finished" && setup.visit && status.recording === "closed")
    return ["The corridor is saved.", "Take the needle out of the subject."];
  if (state === "finished")
    return status.recording === "closed"
      ? ["The scan is saved.", report]
      : ["The scan is over.", "See the terminal."];
  if (status.stage?.returning) return ["The stage is moving inward.", "Letting go stops it."];
  if (status.stage?.out_mm) return ["The stage is out.", "Return it before the needle goes in again."];
  if (state === "ready")
    return [
      "Nothing moves yet.",
      `Place the needle, and have the subject bring the gauge to Good${orWait("; then Start")}.`,
    ];
  if (status.awaits === "more") return ["The needle waits.", "The contraction was lost; ask for it again."];
  if (status.awaits === "less")
    return ["The needle waits.", "The contraction surged; ask the subject to ease off."];
  if (setup.stepper === "external")
    return ["Other software moves the needle.", "Stop it there; Hold only ends the windows."];
  if (state === "scanning") {
    return [
      setup.stepper === "none" ? "The needle is held still." : "The needle is being withdrawn.",
      "Keep the contraction steady.",
    ];
  }
  return [
    "The needle stands still.",
    orWait("Resume goes on from this depth; Finish ends the scan and saves it."),
  ];
}
