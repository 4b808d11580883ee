"""What people write beside a signal: its unit, and the names of time, rate and depth."""

import re

from rtscan.files.text import folded
from rtscan.model import UNCALIBRATED

# After the two micro signs comes what they look like in the wrong code page: UTF-8, DOS, Japanese, Chinese.
_MICRO = ("u", "µ", "μ", "micro", "mikro", "mc", "mu", "Âµ", "Î¼", "æ", "ƒÊ", "¦Ì")
_PREFIXES = {
    "": 1.0,
    **dict.fromkeys(("m", "milli", "mili"), 1e-3),
    **dict.fromkeys(map(folded, _MICRO), 1e-6),
    **dict.fromkeys(("n", "nano"), 1e-9),
}
_VOLT = r"v|volts?|voltios?"
_SECOND = r"s|secs?|seg|sek|seconds?|secondes?|segundos?|sekunden?"
_METRE = r"m|meters?|metres?|metros?"
_NO_SCALE = re.compile(
    r"|\*|\?|-|a\.? ?u\.?|u\.?a\.?|arb.*|adc.*|adu|nu|n/?a|none|raw|bits?|lsb|counts?|unknown"
)
_LABEL = re.compile(r"(.*?)\s*(?:[(\[{<]\s*(?:in |en )?([^()\[\]{}<>]*?)\s*[)\]}>])")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_SUFFIX = re.compile(r"(.*?)(?: in | en |[\s_/,:.-]+)([^\s_/,:.-]+)")

TIME = re.compile(
    r"(elapsed |rel(ative)? )?(t|x|times?|time ?stamps?|tiempo|tempo|temps|zeit|tijd|tid|czas|secs?|seconds?)"
)
COUNTER = re.compile(r"#|n|no\.?|nr\.?|i|idx|index|indice|row|muestras?|samples?( (no\.?|number|index|#))?")
DEPTH = re.compile(r"(needle )?(depth|profundidad|profondeur|tiefe)")
_RATE = re.compile(
    r"f[sm]|sr|sfreq|fsamp|fsample|srate|rate|(samp|sample|sampling)(rate|freq|frequency)|samplespersecond"
    r"|frec(uencia)?(de)?muestreo|frequence(d|de)?echantillonnage|abtast(rate|frequenz)"
)
_INTERVAL = re.compile(r"dt|deltat|(sample|sampling)?interval|(sample|sampling)period|isi")
_HERTZ = {"": 1.0, "hz": 1.0, "s/s": 1.0, "sps": 1.0, "samples/s": 1.0, "khz": 1e3, "ks/s": 1e3}


def millivolts(unit: str) -> float | None:
    """How many mV the unit is, if it is a voltage."""
    scale = _scale(unit, _VOLT)
    return scale and round(scale * 1e3, 12)


def seconds(unit: str) -> float | None:
    return _scale(unit, _SECOND)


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


def split_label(label: str) -> tuple[str, str]:
    """Name and unit of `EMG (µV)`, `EMG [mV]`, `emg_uV` or `t/ms`. A bracket like `EMG (left)` is no unit."""
    label = label.translate(_WIDE_BRACKETS).strip()
    if len(label) > 200:
        return label, ""
    if match := _LABEL.fullmatch(label):
        name, unit = match.groups()
        symbol = len(unit) <= 3 and not unit.isdecimal() and folded(unit) not in ("l", "r")
        if is_unit(unit) or symbol or "/" in unit or _NO_SCALE.fullmatch(folded(unit)):
            return name, unit
    if (match := _SUFFIX.fullmatch(label)) and is_unit(match[2]):
        return match[1], match[2]
    return ("", label) if millivolts(label) else (label, "")


def stated_rate(label: str, value: float, unit: str = "") -> float | None:
    """The sampling rate that an entry such as `Fs`, 20, `kHz` or `Interval`, 50, `µs` states, if it does."""
    name, own_unit = split_label(label)
    key, unit = re.sub(r"[^a-z]", "", folded(name)), folded(unit or own_unit)
    if key.endswith("khz"):
        key, unit = key[:-3], "khz"
    if _RATE.fullmatch(key.removesuffix("hz")) and unit in _HERTZ:
        return value * _HERTZ[unit]
    if _INTERVAL.fullmatch(key) and value > 0 and (scale := seconds(unit or "s")):
        return float(f"{1 / (value * scale):.12g}")
    return None


def _scale(unit: str, base: str) -> float | None:
    match = re.fullmatch(rf"(.{{0,6}}?)[ -]?(?:{base})\.?", folded(unit).strip(" ()[]"))
    return _PREFIXES.get(match[1]) if match else None
