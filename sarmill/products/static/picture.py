"""The static layers' browse picture."""

from pathlib import Path

import numpy as np

from sarmill.products.browse import GREY, SEQUENTIAL, colourise, panel, save_sheet, stretch
from sarmill.sar.static.layers import MASK_LAYER

FLAGS = {"shadow": (40, 90, 230), "layover": (235, 70, 40), "both": (250, 200, 30)}


def draw(preview: Path, path: Path, heading: str) -> None:
    """Draw the layers' preview: the terrain as the radar sees it, flagged in colour, above the line of sight."""
    with np.load(preview) as stored:
        layers = dict(stored)
    ramp = GREY[::-1]
    terrain = colourise(layers["local_incidence_angle"], 0, 90, ramp)
    for value, colour in enumerate(FLAGS.values(), 1):
        terrain[layers[MASK_LAYER] == value] = colour
    lower = []
    for direction in ("east", "north"):
        values = layers[f"los_{direction}"][::2, ::2]
        scale = (*stretch(values, 0.0), SEQUENTIAL)
        lower.append(panel(colourise(values, *scale), f"Line of sight, {direction}", scale))
    save_sheet(path, heading, [[panel(terrain, "Local incidence angle (degrees)", (0, 90, ramp), FLAGS)], lower])
