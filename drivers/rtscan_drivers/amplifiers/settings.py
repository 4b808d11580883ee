"""The `[amplifier]` table of a rig file."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from rtscan.simulation.settings import MuscleSettings
from rtscan_drivers.custom import CUSTOM, Named

Rate = Annotated[float, Meta(ge=4000, le=100_000)]
Scale = Annotated[float, Meta(gt=0, le=1e9)]
Index = Annotated[int, Meta(ge=0)]
Name = Annotated[str, Meta(min_length=1)]
Seconds = Annotated[float, Meta(ge=0, le=1e6)]


class _Amplifier(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="kind"):
    delay_ms: Annotated[float, Meta(ge=0, le=5000)] = 20.0
    """The longest that a sample takes from the needle to this computer when nothing holds it up."""
    silence_s: Annotated[float, Meta(ge=0.1, le=60)] = 1.0
    """After this long without a sample the amplifier counts as silent."""
    contact_mm: tuple[float, ...] = ()
    """Of a needle with several contacts: how far up the shaft each lies from the deepest. They are the
    channel `needle` and then the first of `others`, in that order."""


class Mishap(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A fault of the simulated amplifier, timed in seconds of signal."""

    what: Literal["drop", "overflow", "silence", "disconnect", "late"]
    """`drop` loses a known number of samples and `overflow` an unknown one; `silence` loses them with the
    link up and `disconnect` with it down; `late` loses none but holds them back."""
    at_s: Seconds
    for_s: Seconds


class SimulatorSettings(_Amplifier, frozen=True, kw_only=True, tag="simulator"):
    delay_ms: Annotated[float, Meta(ge=0, le=5000)] = 2.0
    fs: Rate = 20_000.0
    muscle: MuscleSettings = msgspec.field(default_factory=MuscleSettings)
    speed: Annotated[float, Meta(gt=0, le=1000)] = 1.0
    needle_port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    """The loopback port on which a stepper emulator tells where the needle is. Without it, the
    needle is where the scanner says."""
    needle_stays_in: bool = False
    """Do not take the needle out between a visit's corridors, so that returning the stage is refused."""
    extra_channels: Annotated[int, Meta(ge=0, le=512)] = 0
    depth_channel: bool = False
    """Add a last channel with the true distance withdrawn, in mm."""
    drift_ppm: Annotated[float, Meta(ge=-100_000, le=100_000)] = 0.0
    late_ms: Annotated[float, Meta(ge=0, le=5000)] = 0.0
    block_ms: Annotated[float, Meta(ge=1, le=50)] = 10.0  # well under the least `silence_s`
    """Real time between deliveries; shorter where a block would hold over 250 ms of signal."""
    mishaps: tuple[Mishap, ...] = ()


class LslSettings(_Amplifier, frozen=True, kw_only=True, tag="lsl"):
    stream: Name
    needle: Index | Name = 0
    """A channel's label, or its index from 0."""
    others: tuple[Index | Name, ...] | Literal["all"] = ()
    mv_per_unit: Scale | None = None
    """Left out, the stream must state its channels' unit."""
    counter: Index | Name | None = None
    """A channel that counts samples, which shows every loss exactly. Otherwise time stamps do."""


class NidaqmxSettings(_Amplifier, frozen=True, kw_only=True, tag="nidaqmx"):
    needle: Name
    """A physical channel such as `Dev1/ai0`."""
    others: tuple[Name, ...] = ()
    gain: Scale
    """Of the amplifier ahead of the card: volts at the card for each volt at the needle."""
    fs: Rate = 20_000.0
    range_v: Annotated[float, Meta(gt=0, le=100)] = 5.0
    terminal: Literal["default", "differential", "rse", "nrse", "pseudodifferential"] = "default"


class SoundcardSettings(_Amplifier, frozen=True, kw_only=True, tag="soundcard"):
    delay_ms: Annotated[float, Meta(ge=0, le=5000)] = 50.0
    device: Index | Name
    """Its number or part of its name. There is no default, which would be the microphone."""
    needle: Annotated[int, Meta(ge=0, le=255)] = 0
    others: tuple[Annotated[int, Meta(ge=0, le=255)], ...] = ()
    full_scale_mv: Scale
    """The signal at the needle that fills the card's range."""
    fs: Rate = 48_000.0


class QuattrocentoSettings(_Amplifier, frozen=True, kw_only=True, tag="quattrocento"):
    delay_ms: Annotated[float, Meta(ge=0, le=5000)] = 50.0
    host: Name
    port: Annotated[int, Meta(ge=1, le=65535)] = 23456
    fs: Literal[5120, 10240] = 10240
    needle: Name = "IN1.1"
    """`IN1.1` to `IN8.16`, `MULTI1.1` to `MULTI4.64`, or `AUX1` to `AUX16`."""
    others: tuple[Name, ...] = ()
    """Channels, or whole inputs such as `MULTI1`."""
    high_pass_hz: Annotated[float, Meta(gt=0)] = 10.0
    low_pass_hz: Literal[130, 500, 900, 4400] = 4400
    mode: Literal["monopolar", "differential", "bipolar"] = "monopolar"
    aux_gain: Scale = 1.0
    """Of whatever feeds the AUX inputs."""

    def __post_init__(self) -> None:
        if self.high_pass_hz not in (0.7, 10, 100, 200):
            raise ValueError("high_pass_hz must be 0.7, 10, 100 or 200")
        if self.low_pass_hz > self.fs / 2:
            raise ValueError(
                f"at fs = {self.fs}, a low-pass of {self.low_pass_hz} Hz lets a potential's fastest parts "
                "pass for slower ones (aliasing); set fs = 10240, or low_pass_hz = 900"
            )


class TcpSettings(_Amplifier, frozen=True, kw_only=True, tag="tcp"):
    delay_ms: Annotated[float, Meta(ge=0, le=5000)] = 50.0
    host: Name = "127.0.0.1"
    port: Annotated[int, Meta(ge=1, le=65535)]
    listen: bool = False
    """Whether the sender connects to rtscan, and not rtscan to it."""
    type: Literal["int16", "int32", "float32", "float64"]
    byte_order: Literal["little", "big"]
    """LabVIEW and MATLAB differ, so there is no default."""
    channels: Annotated[int, Meta(ge=1, le=4096)] = 1
    needle: Index = 0
    others: tuple[Index, ...] = ()
    fs: Rate
    gain: Scale
    """The number that is sent for 1 mV at the needle."""

    def __post_init__(self) -> None:
        if max((self.needle, *self.others)) >= self.channels:
            raise ValueError(f"needle and others count from 0, so must be below channels = {self.channels}")


class CustomAmplifierSettings(_Amplifier, frozen=True, kw_only=True, tag=CUSTOM):
    delay_ms: Annotated[float, Meta(ge=0, le=5000)] = 50.0
    driver: Named


AmplifierSettings = (
    SimulatorSettings
    | LslSettings
    | NidaqmxSettings
    | SoundcardSettings
    | QuattrocentoSettings
    | TcpSettings
    | CustomAmplifierSettings
)
