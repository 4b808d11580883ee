"""A muscle, a needle and their truth.

`presets` has each condition's values, and the module of each effect says how it is modelled. With the default
corridor, these are the medians over seeds 100 to 119. Amplitudes are peak to peak, and the cannula's are
taken 1 mm or more below the territory.

    muscle           active units  crossed  core, mV  cannula, mV  rate, Hz
    healthy, 2 %          20          3       1.7        0.28         8.6
    healthy, 3 %          31          6       1.9        0.32         9.3
    healthy, 4 %          40          8       1.9        0.35        10.0
    healthy, 8 %          58         15       2.2        0.43        13.2
    neurogenic, 3 %       23          6       2.9        0.58        12.8
    myopathic, 3 %        41          8       0.9        0.13        10.0
    clinic, 3 %           45          7       2.0        0.34         9.2

Below 20 kHz the signal passes an anti-alias filter, which adds up to 1 ms to the latency.
"""
