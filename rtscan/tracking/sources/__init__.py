"""What recurs in the signal once the units are taken out."""
