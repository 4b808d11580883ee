"""What moves the needle: one file a protocol, behind the guard in `stepper.Stepper`."""
