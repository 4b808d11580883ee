"""The thesis's method: each window into trains and prototypes, then those into scanning-MUPs.

All four methods cut a unit in two where one sound window misses it, and slide from one unit to another where
both are small. They give no confidence. Real baselines are busier than simulated ones, so on real records the
two filtered methods tell more units apart.

Where this departs from the thesis, and why:

- `d_max` and the range are in signal levels, and not in its simulator's units. Nikolic's distance has the
  signal's unit, and the gain must not change the result. The default `d_max` stands for the thesis's 0.1.
- Segments come from the filtered signal, since offsets and noise above 5 kHz tell no units apart.
- A windowed sinc interpolates in place of a spectrum. It is faster, and lags agree within 0.05 sample.
- Clustering never stops below 1 % of the mean peak. With one or two units, the lower quartile of the costs
  lies among a unit's own pairs.
- Segments are not aligned again for the prototype, since they already refer to the train's first.
- The core's mask differences sizes over 0.3 mm. The difference of two neighbouring traces is mostly noise,
  and makes a core of every cannula potential.
- The thesis gives no width or threshold for the purge by correlation. They are 0.25 ms and 0.5 here.
"""
