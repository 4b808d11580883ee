"""Sources of samples: one file a device, behind `amplifier.Amplifier`."""
