"""Error energy between found and true traces, once the unknown time shift is taken out."""

import numpy as np
from scipy import fft

from rtscan.arrays import Bools, Floats

SHIFTS_PER_SAMPLE = 8


class Comparison:
    """Rows of found traces against rows of true ones, of any two lengths. An absent trace is all zeros.

    Means are left out, as an amplifier leaves them out. Methods take a mask of the rows to count.
    """

    def __init__(self, found: Floats, true: Floats, fs: float):
        found, true = (rows - rows.mean(1, keepdims=True, dtype=np.float64) for rows in (found, true))
        self._true_energy = (true**2).sum(1)
        self._both_energies = self._true_energy + (found**2).sum(1)
        self._ms_per_shift = 1e3 / fs / SHIFTS_PER_SAMPLE
        length = 2 * max(found.shape[1], true.shape[1])
        spectra = fft.rfft(found, length) * fft.rfft(true, length).conj() * SHIFTS_PER_SAMPLE
        self._products = fft.irfft(spectra, length * SHIFTS_PER_SAMPLE)
        self._best_shifts = self._products.argmax(1)
        best_products = self._products[np.arange(len(true)), self._best_shifts]
        self._least_errors = np.maximum(self._both_energies - 2 * best_products, 0)

    def trace_errors(self) -> Floats:
        return np.asarray(self._least_errors / self._true_energy)

    def error_shifting_each(self, rows: Bools) -> float:
        return float(self._least_errors[rows].sum() / self._true_energy[rows].sum())

    def error_shifting_all(self, rows: Bools) -> float:
        best = (rows @ self._products).max()
        return float((self._both_energies[rows].sum() - 2 * best) / self._true_energy[rows].sum())

    def shifts_ms(self, rows: Bools) -> Floats:
        """Each trace's own best shift, from the one that suits them together."""
        period = self._products.shape[1]
        common = (rows @ self._products).argmax()
        shifts = (self._best_shifts[rows] - common + period // 2) % period - period // 2
        return np.asarray(shifts * self._ms_per_shift)
