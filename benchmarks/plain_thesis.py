"""PHC and greedy linking in plain numpy: the yardstick for rtscan's speed, and a check on its kernels.

    python benchmarks/plain_thesis.py SCAN.npz RESULT.npz

It takes the same steps with the same default settings as `rtscan analyze --method phc`, vectorised wherever
numpy allows, and shares no code with it. It does not flag windows or show units while they grow.
"""

import sys

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter, minimum_filter1d
from scipy.signal import butter, sosfilt

D_MAX, MIN_RANGE, MIN_CORE_MM = 0.125, 5.0, 1.0
TAPS = np.arange(-3, 5)
_OFFSETS = TAPS - np.arange(256)[:, None] / 256
SINC = np.sinc(_OFFSETS) * np.i0(5 * np.sqrt(1 - (_OFFSETS / 4) ** 2))
SINC /= SINC.sum(1, keepdims=True)


def butterworth(fs, low, high):
    corners = [(low, "highpass")] + [(high, "lowpass")] * (high <= 0.45 * fs)
    return np.vstack([butter(4, hertz, kind, fs=fs, output="sos") for hertz, kind in corners]), round(
        fs / low
    )


def band_pass(x, design):
    sections, mirrored = design
    pad = min(mirrored, x.shape[-1] - 1)
    padded = np.pad(x - x.mean(-1, keepdims=True), [(0, 0)] * (x.ndim - 1) + [(pad, pad)], "reflect")
    return sosfilt(sections, sosfilt(sections, padded)[..., ::-1])[..., ::-1][..., pad:-pad]


def cut(x, starts, length):
    whole, phase = np.divmod(np.floor(np.asarray(starts) * 256 + 0.5).astype(int), 256)
    rows = x.take(whole[:, None] + np.arange(TAPS[0], length + TAPS[-1]), mode="clip")
    return (sliding_window_view(rows, len(TAPS), axis=1) @ SINC[phase][:, :, None])[:, :, 0]


def compare(moving, fixed, reach):
    """Least-squares lags of one waveform against several, and the Nikolic distances there."""
    a = fixed[:, reach:-reach]
    slid = sliding_window_view(moving, a.shape[1])
    error = slid.var(1) * a.shape[1] - 2 * (a - a.mean(1, keepdims=True)) @ slid.T
    best = error.argmin(1)
    left, middle, right = np.take_along_axis(error, np.clip(best[:, None] + [-1, 0, 1], 0, 2 * reach), 1).T
    bend = left - 2 * middle + right
    inner = (best > 0) & (best < 2 * reach) & (bend > 0)
    start = best + np.where(inner, (left - right) / np.where(inner, 2 * bend, 1), 0)
    b = cut(moving, start, a.shape[1])
    return start - reach, (a - b).var(1) / np.sqrt((a**2).mean(1) + (b**2).mean(1))


def swsa(x, window):
    mean = x.mean(0)
    if len(x) <= 2:
        return mean
    x = x - (x - mean).mean(1, keepdims=True)
    count = x.shape[1] - window + 1
    summed = np.cumsum(np.pad(abs(x - np.median(x, 0)), ((0, 0), (1, 0))), 1)
    distance = (summed[:, window:] - summed[:, :count]) / window
    least = minimum_filter1d(x.std(0, ddof=1), window)[window // 2 :][:count]
    eta = np.maximum(1, np.ceil(4 * np.partition(distance, 1, 0)[1] / least) / 4)
    valid = distance <= eta * least
    running = np.cumsum(np.pad(valid / valid.sum(0), ((0, 0), (window, window - 1))), 1)
    weights = running[:, window:] - running[:, :-window]
    return (weights * x).sum(0) / weights.sum(0)


def find_peaks(x, noise, exclusion):
    size = abs(x)
    beyond = size > 4 * noise
    peaks = []
    for start, stop in np.flatnonzero(np.diff(beyond, prepend=False, append=False)).reshape(-1, 2):
        top = start + size[start:stop].argmax()
        if not peaks or top - peaks[-1] > exclusion:
            peaks.append(top)
        elif size[top] > size[peaks[-1]]:
            peaks[-1] = top
    return np.array(peaks, int)


def timing_penalty(train, others, shortest):
    """For one train joined with each row of `others`, which NaN fills up."""
    intervals = np.diff(np.sort(np.hstack([np.broadcast_to(train, (len(others), len(train))), others])))
    share = (intervals < shortest).sum(1) / np.isfinite(intervals).sum(1)
    return share + np.maximum(0, 1 - np.fmin.reduce(intervals, 1) / shortest)


def phc(x, peaks, fs):
    count, reach = len(peaks), round(0.001 * fs)
    if count < 2:
        return []
    starts, length = peaks - round(0.002 * fs) - reach, round(0.0045 * fs) + 2 * reach
    shapes = cut(x, starts, length)
    lags, distances = np.zeros((2, count, count))
    for j in range(1, count):
        lags[j, :j], distances[j, :j] = compare(shapes[j], shapes[:j], reach)
    pairs = np.tri(count, k=-1, dtype=bool)
    typical = np.sort(distances[pairs])[pairs.sum() // 2]
    shortfall = np.maximum(0, 1 - abs(peaks[:, None] - peaks) / (0.05 * fs))
    costs = np.where(pairs, 0.6 * distances + 0.4 * typical * ((shortfall > 0) + shortfall), np.inf)
    limit = max(np.sort(costs[pairs])[pairs.sum() // 4], 0.01 * abs(x[peaks]).mean())
    trains = {i: [i] for i in range(count)}
    times = np.full((count, count), np.nan)
    times[:, 0] = peaks
    while costs.min() <= limit:
        kept, gone = sorted(divmod(int(costs.argmin()), count))
        members = trains[kept] = sorted(trains[kept] + trains.pop(gone))
        times[kept, : len(members)] = peaks[members]
        shapes[kept] = swsa(cut(x, starts[members] + lags[members, kept], length), round(0.0025 * fs))
        costs[[kept, gone]] = costs[:, [kept, gone]] = np.inf
        if others := [i for i in trains if i != kept]:
            penalty = timing_penalty(
                peaks[members], times[others, : max(map(len, trains.values()))], 0.05 * fs
            )
            costs[kept, others] = (
                0.6 * compare(shapes[kept], shapes[others], reach)[1] + 0.4 * typical * penalty
            )
    return [peaks[members] + lags[members, first] for first, members in trains.items()]


def decompose(samples, fs, design):
    """Pairs of prototype and firings in samples, by falling amplitude."""
    filtered = np.ascontiguousarray(band_pass(samples, design))
    noise = np.partition(abs(filtered), len(samples) // 2)[len(samples) // 2] / 0.6745
    peaks, clear = find_peaks(filtered, noise, round(0.0035 * fs)), round(0.003 * fs)
    length, found = round(0.026 * fs), []
    for train in phc(filtered, peaks[(peaks >= clear) & (peaks < len(samples) - clear)], fs):
        if len(train) >= max(2, round(4 * len(samples) / fs)):
            waveform = swsa(cut(samples, train - length // 2, length), round(0.0025 * fs))
            found.append((waveform - np.partition(waveform, length // 2)[length // 2], train))
    return sorted(found, key=lambda pair: -np.ptp(pair[0]))


def exchange(distances, d_max):
    rows, columns = distances.shape
    costs = np.full((rows + columns,) * 2, d_max)
    costs[:rows, :columns], costs[rows:, columns:] = np.minimum(distances, 4 * d_max), 0
    partner = np.arange(len(costs))
    while True:
        swapped = costs[:, partner]
        saving = np.tril(swapped.diagonal() + swapped.diagonal()[:, None] - swapped - swapped.T)
        a, b = divmod(saving.argmax(), len(costs))
        if saving[a, b] <= 1e-9 * d_max:
            return partner[:rows]
        partner[[a, b]] = partner[[b, a]]


def link(windows, fs):
    """Solutions as lists of (position, prototype, firings, shift), and the signal level at each position."""
    design, reach = butterworth(fs, 3, 5000), round(0.0025 * fs)
    length = round(0.010 * fs) + 2 * reach
    solutions, growing, before, spreads, levels = [], [], None, [], {}
    for position, samples in enumerate(windows):
        found = decompose(samples.astype(float), fs, design)
        shapes = np.array([waveform[len(waveform) // 2 - length // 2 :][:length] for waveform, _ in found])
        links = {}
        if found:
            spreads.append(samples.std())
            levels[position] = np.sort(spreads)[len(spreads) // 2]
        if found and growing:
            lags, distances = np.array([compare(shape, before, reach) for shape in shapes]).transpose(1, 2, 0)
            for row, column in enumerate(exchange(distances, D_MAX * float(levels[position]))):
                if column < len(found):
                    links[column] = growing[row], growing[row][-1][3] + lags[row, column]
        growing, before = [], shapes
        for column, (waveform, train) in enumerate(found):
            solution, shift = links.get(column, ([], 0.0))
            if not solution:
                solutions.append(solution)
            solution.append((position, waveform, train, shift))
            growing.append(solution)
    return solutions, levels


def core_mask(size, step_mm):
    smooth, rows = median_filter(size, 5, mode="mirror"), np.arange(len(size))
    half, dilation = max(1, round(0.15 / step_mm)), round(0.1 / step_mm)
    change = smooth.take(rows + half, mode="clip") - smooth.take(rows - half, mode="clip")
    changing = rows[abs(change) > 0.4 * 2 * half * step_mm * smooth.max()]
    first, last = changing.min(initial=2 * len(size) + dilation), changing.max(initial=-1 - dilation)
    return (rows >= first - dilation) & (rows <= last + dilation) & (smooth > 0.02 * smooth.max())


def analyze(emg, fs, starts, stops, depth_mm):
    """The `mups` and `firings` of a result file."""
    solutions, levels = link([emg[start:stop] for start, stop in zip(starts, stops, strict=True)], fs)
    step_mm, length, design = np.median(abs(np.diff(depth_mm))), round(0.02 * fs), butterworth(fs, 133, 5000)
    mups, firings = [], []
    for solution in solutions:
        if len(solution) * step_mm < MIN_CORE_MM - 1e-6:
            continue
        waveforms = np.array([waveform for _, waveform, _, _ in solution])
        middle = waveforms.shape[1] // 2
        size = abs(band_pass(waveforms, design)[:, middle // 2 : -(middle // 2)]).max(1)
        core = core_mask(size, step_mm)
        amplitude = np.ptp(waveforms[core], axis=1).max(initial=0)
        if core.sum() * step_mm < MIN_CORE_MM - 1e-6 or amplitude < MIN_RANGE * levels[solution[-1][0]]:
            continue
        reach = length // 8
        peak = abs(waveforms[size.argmax(), middle - reach : middle + reach + 1]).argmax() - reach
        origin = solution[size.argmax()][3] - peak
        mup = np.full((len(depth_mm), length), np.nan, np.float32)
        for position, waveform, train, shift in solution:
            mup[position] = cut(waveform, [middle - length // 2 + shift - origin], length)
            firings += [
                (len(mups), position, time) for time in (starts[position] + train + shift - origin) / fs
            ]
        mups.append(mup)
    return np.array(mups).reshape(-1, len(depth_mm), length), np.array(firings).reshape(-1, 3)


def main(source, out):
    with np.load(source) as scan:
        fs, depth_mm = float(scan["fs"]), scan["depth_mm"]
        starts, stops = (np.rint(scan[name] * fs).astype(int) for name in ("window_start_s", "window_stop_s"))
        mups, firings = analyze(scan["emg"], fs, starts, stops, depth_mm)
    np.savez(out, fs=fs, depth_mm=depth_mm, mups=mups, firings=firings)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
