"""National Instruments cards, through NI-DAQmx.

The rate and range that the card really uses are read back. An overflow restarts the task, and leaves a gap.
"""

import contextlib
import time
from typing import Any

import numpy as np

from rtscan.errors import RtscanError
from rtscan_drivers.amplifiers.blocks import AmplifierError
from rtscan_drivers.amplifiers.settings import NidaqmxSettings
from rtscan_drivers.amplifiers.source import BLOCK_S, WAIT_S, Chunk, Source
from rtscan_drivers.clock import now
from rtscan_drivers.extras import require

_BUFFER_S = 10
_OVERFLOWS = (-200279, -200361, -200010, -200019)  # NI-DAQmx's errors for samples that were lost
_REMEDIES = {
    -200220: "use a device that `rtscan doctor` lists",
    -200170: "use a channel that the card has",
    -200077: "choose an fs, range_v and terminal that the card offers",
    -201003: "check its cable and power",
    -50103: "close the other program that is using it",
}
_TERMINALS = {"differential": "DIFF", "pseudodifferential": "PSEUDO_DIFF"}
_NO_DRIVER = "The NI-DAQmx driver is missing: run python -m nidaqmx installdriver (Windows and Linux only)."


def list_cards() -> list[str]:
    ni = require("nidaqmx")
    try:
        return [f"{card.name} ({card.product_type})" for card in ni.system.System.local().devices]
    except ni.errors.Error as error:
        raise _explained(error) from error


def _explained(error: Exception) -> RtscanError:
    code = getattr(error, "error_code", None)
    if code is None:
        return AmplifierError(_NO_DRIVER)
    summary = str(error).strip().partition("\n")[0].partition(". ")[0].rstrip(". ")
    remedy = _REMEDIES.get(code, "test the card in NI MAX")
    return AmplifierError(f"The NI card reports error {code} ({summary}): {remedy}.")


class NiSource(Source):
    def __init__(self, settings: NidaqmxSettings) -> None:
        self._settings = settings
        self._ni = require("nidaqmx")
        self._mv_per_v = 1000 / settings.gain
        self._task: Any = None

    def open(self) -> None:
        from nidaqmx.stream_readers import AnalogMultiChannelReader

        settings, constants = self._settings, self._ni.constants
        terminal = constants.TerminalConfiguration[
            _TERMINALS.get(settings.terminal, settings.terminal.upper())
        ]
        try:
            self._task = task = self._ni.Task()
            channels = [
                task.ai_channels.add_ai_voltage_chan(
                    name, terminal_config=terminal, min_val=-settings.range_v, max_val=settings.range_v
                )
                for name in dict.fromkeys((settings.needle, *settings.others))
            ]
            task.timing.cfg_samp_clk_timing(
                settings.fs,
                sample_mode=constants.AcquisitionType.CONTINUOUS,
                samps_per_chan=round(_BUFFER_S * settings.fs),
            )
            # Done now, the slow part of starting does not count as delay.
            task.control(constants.TaskMode.TASK_COMMIT)
            self._reader = AnalogMultiChannelReader(task.in_stream)
            # The card rounds the rate to a divisor of its timebase, and the range to one that it has.
            self.fs, self.channel_names = task.timing.samp_clk_rate, task.channel_names
            self.full_scale_mv = channels[0].ai_max * self._mv_per_v
            self._start(lost=0)
        except self._ni.errors.Error as error:
            raise _explained(error) from error

    def read(self) -> list[Chunk]:
        try:
            try:
                return self._read()
            except self._ni.errors.DaqError as error:
                if error.error_code not in _OVERFLOWS:
                    raise
                self._task.stop()
                self._start(lost=None)
                return []
        except self._ni.errors.Error as error:
            raise _explained(error) from error

    def close(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            with contextlib.suppress(self._ni.errors.Error):
                task.close()

    def _start(self, lost: int | None) -> None:
        self._lost = lost
        self._started: float | None = now()
        self._task.start()

    def _read(self) -> list[Chunk]:
        # Asking only for what is there avoids a timeout, after which a read is left half done.
        deadline = now() + WAIT_S
        while (count := self._task.in_stream.avail_samp_per_chan) < BLOCK_S * self.fs:
            if now() >= deadline:
                self._task.is_task_done()  # raises the error that has stopped the card, if one has
                return []
            time.sleep(BLOCK_S / 4)
        volts = np.empty((len(self.channel_names), min(count, round(self.fs))))
        self._reader.read_many_sample(volts, number_of_samples_per_channel=volts.shape[1], timeout=1.0)
        chunk = Chunk(volts.T * self._mv_per_v, self._lost, self._started)
        self._lost, self._started = 0, None
        return [chunk]
