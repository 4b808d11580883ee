"""A colour for each unit, the same in the terminal, the browser and on paper.

These are Okabe and Ito's hues, which colour-blind people can tell apart. They repeat, so a unit's number
always stands beside its colour.
"""

ON_DARK = ("#7cc8f5", "#e69f00", "#00b083", "#d98cb8", "#4a7ff0", "#e0541b", "#f5ee7a")
ON_PAPER = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#0055a8", "#c94400", "#403a00")


def unit_colour(number: int, palette: tuple[str, ...] = ON_PAPER) -> str:
    return palette[number % len(palette)]
