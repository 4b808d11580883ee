"""The rig file: a TOML description of one lab's amplifier, stepper and scan.

It may be in UTF-8, UTF-16 or a Windows code page. An unknown key is an error that names the nearest known
one.
"""

import datetime
import re
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, get_args

import msgspec
from msgspec import Meta, inspect
from msgspec.structs import replace

from rtscan.details import UNSTATED, Details, restated
from rtscan.errors import RtscanError
from rtscan.files.text import read_text
from rtscan.settings import AnalysisSettings
from rtscan.sites import ONE_CONTACT, checked_contacts
from rtscan_drivers import custom
from rtscan_drivers.amplifiers.settings import AmplifierSettings, CustomAmplifierSettings
from rtscan_drivers.keys import plainly, unknown_key
from rtscan_drivers.steppers.settings import CustomStepperSettings, StepperSettings

MAX_BYTES = 1_000_000
MAX_POSITIONS = 100_000


class _Table(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class ScanSettings(_Table, frozen=True, kw_only=True):
    positions: Annotated[int, Meta(ge=1, le=MAX_POSITIONS)] = 200
    step_um: Annotated[float, Meta(gt=0, le=2000)] = 50.0
    window_ms: Annotated[float, Meta(ge=50, le=60_000)] = 750.0
    settle_ms: Annotated[float, Meta(ge=0, le=10_000)] = 10.0
    start_depth_mm: Annotated[float, Meta(ge=0, le=1000)] | None = None
    """Left out, depths count from the last position."""
    wait_for_subject: bool = True


class NetworkSettings(_Table, frozen=True, kw_only=True):
    host: Annotated[str, Meta(min_length=1)] = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 0
    """0 takes any free port."""
    keys: str | None = None
    """The `rig` folder that `rtscan keys` made."""
    lsl_markers: bool = False


class MqttSettings(_Table, frozen=True, kw_only=True):
    host: Annotated[str, Meta(min_length=1)]
    port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    """Left out, 1883, or 8883 with TLS."""
    topic: Annotated[str, Meta(min_length=1, max_length=200)] = "rtscan"
    username: str | None = None
    password_env: str | None = None
    """The environment variable that holds the password, which so stays out of rig and session files."""
    tls: bool = False
    ca_file: str | None = None

    def __post_init__(self) -> None:
        if re.search(r"[+#\x00]", self.topic):
            raise ValueError("topic must not hold the wildcards + or #")
        if self.ca_file and not self.tls:
            raise ValueError("ca_file needs tls = true")
        if self.password_env and not self.username:
            raise ValueError("password_env needs a username")


class Rig(_Table, frozen=True, kw_only=True):
    amplifier: AmplifierSettings
    stepper: StepperSettings
    scan: ScanSettings = ScanSettings()
    analysis: AnalysisSettings = msgspec.field(default_factory=AnalysisSettings)
    network: NetworkSettings = NetworkSettings()
    mqtt: MqttSettings | None = None
    details: Details = UNSTATED

    def __post_init__(self) -> None:
        try:
            contacts = len(checked_contacts(self.amplifier.contact_mm or ONE_CONTACT))
        except RtscanError as error:
            raise ValueError(f"contact_mm of [amplifier] does not fit. {str(error).rstrip('.')}") from None
        if contacts > 1 and self.analysis.method != "track":
            raise ValueError("a needle with several contacts needs the method track; leave method out")


_DEVICES: dict[str, tuple[Any, type[msgspec.Struct]]] = {
    "amplifier": (AmplifierSettings, CustomAmplifierSettings),
    "stepper": (StepperSettings, CustomStepperSettings),
}


def load_rig(path: Path | str) -> Rig:
    """Paths in the file count from its folder. A driver that it names is not imported here."""
    path = Path(path)
    try:
        tables = _parse(path, read_text(path, MAX_BYTES, "a rig file"))
        details = _details(path, tables.pop("details", {}))
        for name, (kinds, own) in _DEVICES.items():
            if isinstance(tables.get(name), dict):
                tables[name] = _device(name, tables[name], kinds, own, path.absolute().parent)
        _check_names(tables, inspect.type_info(Rig), "")
        rig = replace(msgspec.convert(tables, Rig), details=details)
    except OSError as error:
        raise RtscanError(
            f"Cannot read the rig file {path} ({error.strerror}); check the name, or use `rtscan init`."
        ) from error
    except msgspec.ValidationError as error:
        raise RtscanError(f"In {path}, {plainly(error)}.") from error
    if rig.network.keys:
        rig = replace(rig, network=replace(rig.network, keys=_beside(path, rig.network.keys)))
    if rig.mqtt and rig.mqtt.ca_file:
        rig = replace(rig, mqtt=replace(rig.mqtt, ca_file=_beside(path, rig.mqtt.ca_file)))
    return rig


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        # Pasted text brings spaces that look ordinary and that TOML does not take.
        odd_space = any(character.isspace() and not character.isascii() for character in text)
        remedy = "text goes in 'single quotes' and decimals take a point"
        if odd_space:
            remedy = f"it holds a no-break or other special space, so retype the spaces there; {remedy}"
        raise RtscanError(f"{path} is not valid TOML ({error}); {remedy}.") from error


def _device(
    name: str, table: dict[str, Any], kinds: Any, own: type[msgspec.Struct], folder: Path
) -> dict[str, Any]:
    """The table of a lab's own driver is parted into rtscan's keys and the driver's."""
    shipped = [each.__struct_config__.tag for each in get_args(kinds) if each is not own]
    if (kind := table.get("kind")) in shipped:
        return table
    ours = {key: table[key] for key in own.__struct_fields__ if key in table and key != "driver"}
    theirs = {key: value for key, value in table.items() if key not in (*ours, "kind")}
    if isinstance(kind, str) and (driver := custom.named(name, kind, theirs, folder)):
        return {**ours, "kind": custom.CUSTOM, "driver": msgspec.structs.asdict(driver)}
    fault = "needs a kind" if kind is None else f"has no kind {kind!r}"
    known = _listed(dict.fromkeys([*shipped, *sorted(custom.installed(name))]))
    raise msgspec.ValidationError(f"[{name}] {fault}; choose from {known}, or name a driver as module:Class")


def _details(path: Path, table: object) -> Details:
    """TOML makes numbers and dates of what is not quoted, such as a subject's code."""

    def as_text(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
        for key, value in values.items():
            if isinstance(value, dict):
                yield from as_text(value, f"{prefix}{key}.")
            else:
                yield prefix + key, value.isoformat() if isinstance(value, datetime.date) else str(value)

    if not isinstance(table, dict):
        raise msgspec.ValidationError("details must be the table [details]")
    try:
        return restated(UNSTATED, dict(as_text(table)))
    except RtscanError as error:
        raise RtscanError(f"In [details] of {path}: {error}") from None


def _beside(rig_file: Path, name: str) -> str:
    return str(rig_file.absolute().parent / Path(name).expanduser())


def _check_names(value: Any, expected: inspect.Type, table: str) -> None:
    """msgspec would refuse the same names, but without saying which are known."""
    options = expected.types if isinstance(expected, inspect.UnionType) else (expected,)
    where = f"[{table}]" if table else "the file"
    if isinstance(expected, inspect.VarTupleType) and isinstance(value, list):
        for item in value:
            _check_names(item, expected.item_type, table)
    if isinstance(expected, inspect.LiteralType) and value not in expected.values:
        raise msgspec.ValidationError(f"{table} cannot be {value!r}; choose from {_listed(expected.values)}")
    structs = {option.tag: option for option in options if isinstance(option, inspect.StructType)}
    if not structs or not isinstance(value, dict):
        return
    kind = None if None in structs else str(value.get("kind"))
    fields = {field.encode_name: field for field in structs[kind].fields}
    for key, item in value.items():
        if key in fields:
            _check_names(item, fields[key].type, f"{table}.{key}".lstrip("."))
        elif not (kind and key == "kind"):
            raise msgspec.ValidationError(f"{where} has {unknown_key(key, fields)}")
    for name, field in fields.items():
        if field.required and name not in value:
            raise msgspec.ValidationError(f"{where} lacks {name if table else f'[{name}]'}; add it")


def _listed(values: Iterable[object]) -> str:
    return ", ".join(map(str, values))
