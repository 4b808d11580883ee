"""Trains of potentials in MAT and NPZ files, and the `res_NAME.mat` annotations of PAUM_Analyzer."""

from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from rtscan.arrays import Bools, Floats, Ints
from rtscan.errors import RtscanError
from rtscan.files.containers import ENDINGS
from rtscan.files.guards import check_input, check_output
from rtscan.files.labels import normalised
from rtscan.files.outputs import writing
from rtscan.files.variables import Variables, read_variables
from rtscan.model import UNCALIBRATED

MOST_VALUES = 20_000_000
_NAMES = ("X", "descargas")
_RATES_HZ = (100.0, 1e6)
_SHORTEST_MS = 5.0
_ANNOTATION = "res_"
_LONG_FIELDS = ("set_manual", "mediana_curva")


@dataclass(frozen=True, eq=False)
class Train:
    """The potentials of one unit, each cut out of the signal.

    Attributes:
        potentials: Potentials × samples, in `amplitude_unit`. Some may hold NaN.
        fs: The sampling rate, in Hz.
        amplitude_unit: `mV`, or `a.u.` where the scale is not known.
        scale: What the file's numbers were multiplied by.
    """

    potentials: Floats
    fs: float
    amplitude_unit: str = "mV"
    scale: float = 1.0

    @property
    def calibrated(self) -> bool:
        """Whether the amplitudes are in mV."""
        return self.amplitude_unit != UNCALIBRATED

    @property
    def finite(self) -> Bools:
        """For each potential, whether it holds no NaN or infinity."""
        return np.asarray(np.isfinite(self.potentials).all(1))

    def whole(self, chosen: Ints | None = None) -> Floats:
        """The potentials that hold no NaN or infinity, and so can be averaged.

        Args:
            chosen: The indices to take them from; by default all.
        """
        rows = np.flatnonzero(self.finite) if chosen is None else chosen[self.finite[chosen]]
        if not len(rows):
            raise RtscanError("No potential is left to average: choose one that holds no NaN or infinity.")
        return self.potentials[rows]


@dataclass(frozen=True, eq=False)
class Annotation:
    """What was chosen in a train. Indices count from 0 here, and from 1 in the file.

    Attributes:
        chosen: The potentials to average.
        onset: The sample at which the potential begins.
        end: The sample at which it ends.
    """

    chosen: Ints
    onset: int
    end: int


def trains_in(folder: Path) -> list[Path]:
    """By name, without annotations and hidden files."""
    files = (path for path in sorted(folder.iterdir()) if path.suffix.lower() in ENDINGS and path.is_file())
    trains = [path for path in files if not path.name.lower().startswith((_ANNOTATION, "."))]
    if not trains:
        raise RtscanError(f"{folder} holds no .mat or .npz train: name the folder that does.")
    return trains


def read_train(
    path: str | Path, *, fs: float | None = None, unit: str = "mV", transpose: bool = False
) -> Train:
    """Read the samples × potentials matrix named `X` or `descargas`, at any nesting.

    Args:
        path: A `.mat` or `.npz` file.
        fs: The sampling rate in Hz, in place of the file's.
        unit: That of its numbers: `mV`, `uV`, `V`, or `a.u.` if it is not known.
        transpose: The file has a potential in each row.
    """
    path = Path(path)
    check_input(path)
    if path.suffix.lower() not in ENDINGS:
        raise RtscanError(f"{path} is no train: give a .mat or .npz file that holds X or descargas.")
    amplitude_unit, scale = normalised(unit)
    if amplitude_unit not in ("mV", UNCALIBRATED):
        raise RtscanError(f"--unit cannot be {unit!r}: give mV, uV, V, or a.u. if the scale is not known.")
    variables = read_variables(path)
    key = _matrix(path, variables)
    rate = _rate(path, variables, key) if fs is None else fs
    if not _RATES_HZ[0] <= rate <= _RATES_HZ[1]:
        raise RtscanError(f"The potentials of {path} cannot be sampled at {rate:g} Hz: give Hz with --fs.")
    matrix = variables[key].squeeze()
    if matrix.size > MOST_VALUES:
        raise RtscanError(f"{path} holds over {MOST_VALUES:,} values: save fewer or shorter potentials.")
    potentials = np.atleast_2d(matrix if transpose else matrix.T)
    count, length = potentials.shape
    if length < count and 1000 * length / rate < _SHORTEST_MS:
        raise RtscanError(
            f"{path} would hold {count} potentials of only {1000 * length / rate:g} ms: "
            f"{'leave out' if transpose else 'give'} --transpose, or correct --fs."
        )
    with np.errstate(over="ignore", invalid="ignore"):
        return Train(np.array(potentials, np.float64, order="C") * scale, float(rate), amplitude_unit, scale)


def annotation_path(train: Path) -> Path:
    """`res_NAME.mat` beside the train, or the file of that name in other letter case."""
    path = train.with_name(f"{_ANNOTATION}{train.stem}.mat")
    others = (other for other in sorted(train.parent.iterdir()) if other.name.lower() == path.name.lower())
    return path if path.exists() else next((other for other in others if train.stem in other.name), path)


def read_train_annotation(train_path: str | Path, train: Train) -> Annotation | None:
    """The annotation in `res_NAME.mat` beside a train, or None if there is none.

    Args:
        train_path: The train's own file.
        train: What that holds, which the annotation must fit.
    """
    path = annotation_path(Path(train_path))
    if not path.exists():
        return None
    fields = {key[-1].lower(): values for key, values in read_variables(path).items()}
    fields.setdefault("set_manual", np.empty(0))  # an empty array leaves no trace in a MATLAB 7.3 file
    for name in ("paum_ini", "paum_fin", "set_manual"):
        if name not in fields or fields[name].dtype.kind not in "fiu" or not (abs(fields[name]) < 1e9).all():
            raise RtscanError(f"{path} has no numbers in result.{name}: annotate the train again.")
    # The tool converts its markers from ms, which leaves fractions of a sample.
    markers = np.rint(np.append(fields["paum_ini"], fields["paum_fin"])).astype(np.int64) - 1
    if len(markers) != 2:
        raise RtscanError(f"{path} has {len(markers)} markers, not an onset and an end: annotate it again.")
    chosen = np.unique(np.rint(fields["set_manual"]).astype(np.int64)) - 1
    annotation = Annotation(chosen, max(int(markers.min()), 0), int(markers.max()))
    _check(path, annotation, train)
    return annotation


def write_annotation(
    train_path: str | Path, train: Train, annotation: Annotation, *, copied: bool = False
) -> Path:
    """Write or replace `res_NAME.mat` beside a train, whole or not at all, and return its path.

    Args:
        train_path: The train's own file.
        train: What that holds.
        annotation: The chosen potentials and the markers.
        copied: The file of that name has been copied, so it may be replaced even if it is no annotation, as
            long as it shows no signal.
    """
    from scipy.io import savemat

    path = annotation_path(Path(train_path))
    check_output(path, (".mat",))
    _check(path, annotation, train)
    chosen = np.unique(annotation.chosen).astype(np.int64)
    drawn = train.potentials[chosen[train.finite[chosen]]]
    median = np.median(drawn, axis=0) / train.scale if len(drawn) else np.zeros(train.potentials.shape[1])
    result = {
        "file": Path(train_path).name,
        "paum_ini": annotation.onset + 1.0,
        "paum_fin": annotation.end + 1.0,
        "set_manual": chosen + 1.0,
        "mediana_curva": median,
    }
    with writing(path, lambda old: _replaceable(old, train, copied)) as partial, partial.open("wb") as stream:
        savemat(stream, {"result": result}, oned_as="row")
    return path


def _replaceable(path: Path, train: Train, copied: bool) -> bool:
    """An annotation may hold further curves and lists, of a value for each sample or potential."""
    try:
        variables = read_variables(path)
    except RtscanError:
        return copied
    sizes = {key[-1].lower(): values.size for key, values in variables.items()}
    largest = max((size for name, size in sizes.items() if name not in _LONG_FIELDS), default=0)
    return largest <= max(train.potentials.shape) and (copied or "paum_ini" in sizes)


def _check(path: Path, annotation: Annotation, train: Train) -> None:
    count, length = train.potentials.shape
    chosen = np.asarray(annotation.chosen)
    if not (0 <= annotation.onset < annotation.end < length and ((chosen >= 0) & (chosen < count)).all()):
        raise RtscanError(
            f"{path} does not fit a train of {count} potentials of {length} samples: "
            "choose among those, with the onset before the end."
        )


def _matrix(path: Path, variables: Variables) -> tuple[str, ...]:
    usable = [
        key for key, v in variables.items() if v.dtype.kind in "fiu" and v.size > 1 and v.squeeze().ndim < 3
    ]
    for spelling in (str, str.lower):
        for name in _NAMES:
            keys = [key for key in usable if spelling(key[-1]) == spelling(name)]
            if len(keys) > 1:
                listed = " and ".join(".".join(key) for key in keys[:2])
                raise RtscanError(
                    f"{path} holds several trains, such as {listed}: save each in its own file."
                )
            if keys:
                return keys[0]
    raise RtscanError(
        f"{path} holds no matrix of real numbers named X or descargas: save samples × potentials so."
    )


def _rate(path: Path, variables: Variables, matrix: tuple[str, ...]) -> float:
    """The `fs` that is nearest to the matrix in the nesting."""
    keys = [
        key for key, v in variables.items() if key[-1].lower() == "fs" and v.dtype.kind in "fiu" and v.size
    ]
    nearness = {
        key: (len([*takewhile(bool, map(str.__eq__, key[:-1], matrix[:-1]))]), -len(key)) for key in keys
    }
    nearest = max(nearness.values(), default=None)
    rates = {float(rate) for key in keys if nearness[key] == nearest for rate in np.unique(variables[key])}
    if len(rates) != 1:
        raise RtscanError(
            f"{path} states {'several rates' if rates else 'no fs'}: give the rate in Hz with --fs."
        )
    return rates.pop()


read_annotation = read_train_annotation  # its released name
