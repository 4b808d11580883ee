import itertools

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from rtscan.plotting.palette import ON_DARK, ON_PAPER

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
EYES = {
    "normal": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def seen(colour, eye):
    """In CIELAB, where a distance of about 2 is just noticed."""
    linear = (np.array(eye) @ np.array(to_rgb(colour)) ** 2.2).clip(0, 1)
    x, y, z = np.cbrt(TO_XYZ @ linear / TO_XYZ.sum(1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("eye", EYES)
@pytest.mark.parametrize("palette", [ON_DARK, ON_PAPER], ids=["dark", "paper"])
def test_colour_blind_people_can_tell_the_units_apart(palette, eye):
    for one, other in itertools.combinations(palette, 2):
        assert np.linalg.norm(seen(one, EYES[eye]) - seen(other, EYES[eye])) > 15, (one, other)
