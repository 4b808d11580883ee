"""One waveform from the potentials of a train."""
