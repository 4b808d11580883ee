import { byId, clock, setText } from "/shared/dom.js";

const OUTCOMES = { finished: "Finished", ended: "Ended", interrupted: "Interrupted", failed: "Failed" };
const RECORDING = {
  waiting: "Not recording yet",
  writing: "Recording",
  failing: "NOT RECORDING",
  closed: "Saved",
};
const SLOW_MS = 250;

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const depthText = (mm) => (mm === null ? "–" : mm.toFixed(2).replace("-", "−"));

export function showHeader({ setup, status, scan, lost, between, closed }) {
  if (lost) return;
  if (between) showWord("starting", closed ? "Ended" : "No scan");
  if (between || !setup || !status) return;
  const { state, playback, outcome } = status;
  const troubled = status.alarms.length || outcome === "failed";
  let word = state === "finished" ? (OUTCOMES[outcome] ?? "Finished") : capital(state);
  if (playback && state === "scanning") word = "Replaying";
  if (status.awaits) word = "Waiting";
  if (status.stage?.returning) word = "Returning";
  if (status.alarms.length && !outcome) word = state === "starting" ? "Alarm" : "Halted";
  showWord(troubled ? "alarm" : status.awaits || status.stage?.returning ? "paused" : state, word);
  setText(byId("name"), `${setup.simulated ? "Simulated · " : ""}${setup.name}`);
  byId("name").title = setup.name;
  setText(
    byId("depth"),
    depthText((scan.still && !status.depth_mm) || status.stage?.out_mm ? null : status.depth_mm),
  );
  setText(byId("left"), status.time_left_s === null || outcome ? "–" : clock(status.time_left_s));
  setText(byId("position"), `${status.windows} / ${setup.positions}`);
  byId("progress").value = status.windows / setup.positions;

  const behind = status.windows - status.analysed;
  const latency = status.latency_ms === null ? "–" : `${status.latency_ms.toFixed(0)} ms`;
  setText(byId("latency"), behind > 2 ? `${behind} behind` : latency);
  byId("latency").classList.toggle("troubled", behind > 2 || status.latency_ms > SLOW_MS);

  const lostSamples = status.lost_samples ? `, ${status.lost_samples.toLocaleString("en")} lost` : "";
  byId("recorder").dataset.state = playback ? "none" : status.recording;
  setText(byId("recording"), playback ? "Method" : RECORDING[status.recording] + lostSamples);
  setText(byId("recorded"), playback ? setup.method : `${clock(status.recorded_s)} min`);
  byId("recording").classList.toggle("troubled", !playback && status.lost_samples > 0);
}

export function showLost({ lost, status }, seconds) {
  byId("lost").hidden = !lost;
  if (!lost) return;
  const harmless = status && (status.playback || status.outcome);
  showWord("lost", "No link");
  setText(
    byId("lost-advice"),
    harmless
      ? "This picture is out of date. Check that rtscan still runs in its terminal."
      : "The needle may still be moving. To stop it, press Space in rtscan's terminal, or cut the motor's power.",
  );
  setText(byId("lost-for"), `Silent for ${clock(seconds)}. This page keeps trying.`);
}

function showWord(state, word) {
  if (document.body.dataset.state !== state) document.body.dataset.state = state;
  if (byId("state").textContent !== word) document.title = `${word} · rtscan`;
  setText(byId("state"), word);
}
