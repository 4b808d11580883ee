"""Amplifiers, steppers and their emulators."""
