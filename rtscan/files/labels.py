"""What people write beside a signal: its unit, and the names of time, rate and depth."""

import re
from typing import NamedTuple

from rtscan.files.text import folded
from rtscan.model import UNCALIBRATED

# After the two micro signs comes what they look like in the wrong code page: UTF-8, DOS, Japanese, Chinese.
_MICRO = ("u", "µ", "μ", "micro", "mikro", "mc", "mu", "\\mu", "Âµ", "Î¼", "æ", "ƒÊ", "¦Ì")
_PREFIXES = {
    "": 1.0,
    **dict.fromkeys(("m", "milli", "mili"), 1e-3),
    **dict.fromkeys(map(folded, _MICRO), 1e-6),
    **dict.fromkeys(("n", "nano"), 1e-9),
}
_VOLT = r"(?:v|volts?|voltios?)(?: ?[ad]c)?"
_SECOND = r"s|secs?|seg|sek|seconds?|secondes?|segundos?|sekunden?"
_LONG_TIMES = {
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minutos", "minuten"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "horas", "stunden"), 3600.0),
    **dict.fromkeys(("day", "days"), 86_400.0),
    **{"millis": 1e-3, "micros": 1e-6, "nanos": 1e-9},
}
_OTHER_UNIT = re.compile(
    r"[km]?n(\W?m)?|newtons?|k?g|kgf|(kilo)?grams?|lbs?|lbf|deg(rees?)?|rad|°c?|%\W*\w*\W*|[munμ]?a"
    r"|amp(ere)?s?|k?pa|mmhg|cmh2o|psi|m?bar|k?ohms?|bpm|microsiemens|cm"
)
_METRE = r"m|meters?|metres?|metros?"
_NO_SCALE = re.compile(
    r"|\*|\?|-|a\.? ?u\.?|u\.?a\.?|arb.*|adc.*|adu|nu|n/?a|none|raw|bits?|lsb|counts?|unknown"
)
_LABEL = re.compile(r"(.*?)\s*(?:[(\[{<]\s*(?:in |en )?([^()\[\]{}<>]*?)\s*[)\]}>])")
_NESTED = re.compile(r"(.*?)\s*\[\s*([^\[\]]*)\]")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_SUFFIX = re.compile(r"(.*?)(?: in | en |[\s_/,:.-]+)([^\s_/,:.-]+)")
_JOINED = re.compile(r"(CH\d+|time(?=[mun]s))([mu]?V|[mun]s)")

_TIME_WORD = folded(
    "times?|timestamps?|tiempo|tempo|temps|zeit|tijd|tid|czas|aika|zaman|čas|idő|время|时间|時間|시간"
)
TIME = re.compile(rf"(elapsed |rel(ative)? )?(t|x|time stamps?|secs?|seconds?|{_TIME_WORD})")
_TIME_FILLER = re.compile(r"elapsed|rel(ative)?|abs(olute)?|stamps?|series|axis|vec(tor)?|values?|in|\d+")
_COUNTED = re.compile(r"samples?|ticks?|frames?|points?|pts|counts?|index")
COUNTER = re.compile(
    r"#|n|no\.?|nr\.?|i|idx|index|indice|row|frames?|scans?|seq(uence)?|muestras?"
    r"|samples?( (no\.?|number|index|#))?"
)
DEPTH = re.compile(r"(needle )?(depth|profundidad|profondeur|tiefe)")
_RATE = re.compile(
    r"f[sm]|sr|sfreq|fsamp|fsample|srate|rate|(samp|sample|sampling)(rate|freq|frequency)|samplespersecond"
    r"|frec(uencia)?(de)?muestreo|frequence(d|de)?echantillonnage|abtast(rate|frequenz)"
)
_INTERVAL = re.compile(
    r"dt|delta[tx]|(sample|sampling|time|horizontal)?interval|(sample|sampling)period|isi"
    r"|timestep|(x|t|time)inc(r|rement)?|tinterval|hresolution"
)
_HERTZ = {
    **dict.fromkeys(("", "hz", "hertz", "s/s", "sa/s", "sps", "samples/s", "samples/sec"), 1.0),
    **dict.fromkeys(("khz", "ks/s", "ksa/s", "ksps"), 1e3),
    **dict.fromkeys(("ms/s", "msa/s"), 1e6),
}


class TimeLabel(NamedTuple):
    """What a name says of a column that may tell the time."""

    sure: bool
    """It is named for the time and nothing else."""
    weak: bool
    """Only its unit suggests time, as in `Delay (s)`, or only an `x`."""
    axis: bool
    """It is named `x`, which may be a position as well."""
    counted: bool
    """It is in ticks, samples or another unit of unknown length."""
    scale: float | None
    """Seconds in its unit, if it states one."""
    of: str
    """The rest of its name, such as the `force` of `t_force`."""


def millivolts(unit: str) -> float | None:
    """How many mV the unit is, if it is a voltage."""
    scale = _scale(unit, _VOLT)
    return scale and round(scale * 1e3, 12)


def seconds(unit: str) -> float | None:
    return _scale(unit, _SECOND)


def time_scale(unit: str) -> float | None:
    """As `seconds`, and also for words that are a unit only where time is meant, such as `min`."""
    return seconds(unit) or _LONG_TIMES.get(folded(unit).strip(" ()[]."))


def time_label(name: str, unit: str) -> TimeLabel | None:
    """None if nothing about the name or the unit suggests time."""
    if is_measure(unit):
        return None
    words = re.findall(r"[^\W\d]+|\d+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])))
    joined = time_scale("".join(words))  # as BIOPAC's milliSec
    units = [word for word in words if time_scale(word)]
    timing = [word for word in words if word not in units and TIME.fullmatch(word)]
    if not (timing or joined or time_scale(unit)):
        return None
    scale = time_scale(unit) or joined or (time_scale(units[-1]) if units else None)
    counts = [word for word in words if _COUNTED.fullmatch(word)]
    rest = [
        word for word in words if word not in (*units, *timing, *counts) and not _TIME_FILLER.fullmatch(word)
    ]
    axis = timing == ["x"]
    numbered = timing == ["t"] and any(map(str.isdecimal, words))
    sure = (
        not (axis and not scale)
        and not numbered
        and (not rest or bool(joined))
        and bool(timing or seconds(unit or name))
    )
    unknown = normalised(unit)[0] != UNCALIBRATED and folded(unit) not in ("rel", "abs", "utc")
    # In `Sample time`, the sample is whose time it is.
    counted = not scale and (unknown or bool(_COUNTED.fullmatch(folded(unit) or "".join(words[-1:]))))
    numbers = [word for word in words if word.isdecimal()] if rest else []
    if re.search(r"[(\[][^)\]]*\d", name) and units:  # such as `Time (0.1 ms)`
        scale, counted = None, True
    weak = not sure and (axis or not timing)
    return TimeLabel(sure, weak, axis, counted, scale, "" if joined else " ".join(rest + numbers))


def millimetres(unit: str) -> float | None:
    scale = 1e-2 if folded(unit) == "cm" else _scale(unit, _METRE)
    return scale and round(scale * 1e3, 12)


def normalised(unit: str) -> tuple[str, float]:
    """The unit that rtscan shows, and the factor that leads to it."""
    if scale := millivolts(unit):
        return "mV", scale
    return UNCALIBRATED if _NO_SCALE.fullmatch(folded(unit)) else unit.strip(), 1.0


def is_unit(text: str) -> bool:
    text = text.strip(" ()[]")
    return bool(millivolts(text) or seconds(text) or millimetres(text) or folded(text) in ("a.u.", "hz"))


def is_measure(unit: str) -> bool:
    """Whether it is a known unit of something other than time."""
    text = unit.strip(" ()[]")
    return bool(millivolts(text) or millimetres(text) or _OTHER_UNIT.fullmatch(folded(text)))


def is_known_unit(text: str) -> bool:
    return is_unit(text) or is_measure(text) or bool(time_scale(text))


def split_label(label: str) -> tuple[str, str]:
    """Name and unit of `EMG (µV)`, `EMG [mV]`, `emg_uV` or `t/ms`. A bracket like `EMG (left)` is no unit."""
    label = label.translate(_WIDE_BRACKETS).strip()
    if len(label) > 200:
        return label, ""
    if repeated := re.fullmatch(r"(.*[)\]])(\.\d+)", label):  # as pandas numbers columns of one name
        name, unit = split_label(repeated[1])
        return name + repeated[2], unit
    if match := _LABEL.fullmatch(label) or _NESTED.fullmatch(label):
        name, unit = match.groups()
        symbol = len(unit) <= 3 and not unit.isdecimal() and folded(unit) not in ("l", "r")
        if is_known_unit(unit) or symbol or "/" in unit or _NO_SCALE.fullmatch(folded(unit)):
            return name, unit
    if (
        (match := _SUFFIX.fullmatch(label))
        and is_unit(match[2])
        and not re.search(r"[(\[][^)\]]*\d$", match[1])
    ):
        return match[1], match[2]
    if match := _JOINED.fullmatch(label):
        return match[1], match[2]
    return ("", label) if millivolts(label) else (label, "")


def stated_rate(label: str, value: float, unit: str = "") -> float | None:
    """The sampling rate that an entry such as `Fs`, 20, `kHz` or `Interval`, 50, `µs` states, if it does."""
    name, own_unit = split_label(label)
    key, unit = re.sub(r"[^a-z]", "", folded(name)), folded(unit or own_unit)
    if key.endswith("khz"):
        key, unit = key[:-3], "khz"
    if (
        not unit
        and (suffixed := re.fullmatch(r"(.+?)(?:in)?([mun]s|m?sec)", key))
        and _INTERVAL.fullmatch(suffixed[1])
    ):
        key, unit = suffixed.groups()
    if _RATE.fullmatch(key.removesuffix("hz")) and unit in _HERTZ:
        return value * _HERTZ[unit]
    if _INTERVAL.fullmatch(key) and value > 0 and (scale := time_scale(unit or "s")):
        return float(f"{1 / (value * scale):.12g}")
    return None


def _scale(unit: str, base: str) -> float | None:
    match = re.fullmatch(rf"(.{{0,6}}?)[ -]?(?:{base})\.?", folded(unit).strip(" ()[]"))
    return _PREFIXES.get(match[1]) if match else None
