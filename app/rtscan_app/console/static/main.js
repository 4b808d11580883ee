import { byId, toggle } from "/shared/dom.js";
import { holdPlots, whenDrawn } from "/shared/plot.js";
import { Scan } from "/shared/scan.js";
import { Controls } from "./controls.js";
import { Emg } from "./emg.js";
import { Gauge } from "./gauge.js";
import { showHeader, showLost } from "./header.js";
import { connect } from "./link.js";
import { addEvents } from "./log.js";
import { Notices } from "./notices.js";
import { Placing } from "./placing.js";
import { Player } from "./player.js";
import { Sound } from "./sound.js";
import { Stage } from "./stage.js";
import { Units } from "./units.js";
import { Visit } from "./visit.js";

const forSubject = new URLSearchParams(location.search).has("subject");
document.body.classList.toggle("subject", forSubject);

/** What all parts of the page read. */
const run = {
  setup: null,
  status: null,
  stamp: 0,
  stampedAt: 0,
  overview: null,
  forSubject,
  scan: new Scan(),
  view: { negativeUp: true, gain: 1 },
  mayControl: false,
  lost: false,
  closed: false,
  /** Whether a visit is between two runs. */
  between: false,
};

const notices = new Notices(run);
const controls = new Controls(run, notices, () => {
  showState();
  visit.fetch();
});
const player = new Player(run, controls);
const [units, emg, gauge, sound] = [new Units(run), new Emg(run), new Gauge(run), new Sound()];
const [placing, stage] = [new Placing(run), new Stage(run, notices)];
const visit = new Visit(run, { controls, notices, stage, onChange: showState });
controls.onStop = () => stage.letGo();
let whole = false;

toggle(byId("negative"), (pressed) => {
  run.view.negativeUp = pressed;
  units.redraw();
  placing.redraw();
  emg.plot.invalidate();
});

function showState() {
  [controls, notices, stage, placing, visit, gauge].forEach((part) => part.show());
  showHeader(run);
  if (!run.setup || !run.status) return;
  player.show();
  units.showNeedle();
}

function takeUnits(frame) {
  const changed = run.scan.apply(frame);
  if (!whole) return;
  units.show(changed);
  emg.plot.invalidate();
  if (frame.closed) {
    const announce = () =>
      new CustomEvent("drawn", { detail: { latencyMs: Date.now() - 1000 * frame.closed } });
    whenDrawn(() => setTimeout(() => document.dispatchEvent(announce())));
  }
}

connect(
  {
    snapshot({ setup, events }) {
      whole = false;
      holdPlots(true);
      run.setup = setup;
      run.scan = new Scan({
        fs: setup.stream?.fs,
        amplitudeUnit: setup.stream?.channels[setup.stream.needle ?? 0].unit,
        positions: setup.positions,
        startMm: setup.start_depth_mm,
        endMm: setup.end_depth_mm,
        contactMm: setup.stream?.contact_mm,
      });
      byId("log").replaceChildren();
      addEvents(events, run);
    },
    whole() {
      whole = true;
      holdPlots(false);
      units.show(run.scan.units.keys());
      emg.plot.invalidate();
      showState();
    },
    status({ status, stamp }) {
      if (status.halted_at !== run.status?.halted_at) controls.noteHalt();
      Object.assign(run, { status, stamp, stampedAt: performance.now(), closed: false, between: false });
      emg.keepUp();
      showState();
    },
    units: takeUnits,
    result: takeUnits,
    event: ({ event }) => addEvents([event], run),
    signal({ start, values }) {
      emg.add(start, values);
      sound.play(values, run.scan.fs, emg.fullScale);
    },
    gauge(reading) {
      gauge.take(reading);
      notices.signalWarnings = reading.warnings;
    },
    measures: (frame) => units.takeMeasures(frame.units),
    placement: (frame) => placing.take(frame),
    overview: () => visit.fetch(),
    between() {
      Object.assign(run, { between: true, closed: false });
      placing.take({ potentials: null });
      units.takeMeasures({});
      gauge.take({ activity: null });
      showState();
    },
    goodbye() {
      run.closed = true;
      gauge.take({ activity: null });
      showState();
    },
  },
  () => controls.checkAccess(), // another run may have the port now
  (silentS) => {
    const lost = silentS > 0 && !run.closed;
    const back = run.lost && !lost;
    run.lost = lost;
    showLost(run, silentS);
    if (back) controls.checkAccess();
    if (lost || back) showState();
  },
);
