"""Which radar samples hold terrain that nearer terrain hides."""

import math

import numpy as np

from sarmill.sar.arrays import FloatArray
from sarmill.sar.kernel import kernel
from sarmill.sar.rtc.averaging import SKIP, ByteArray


def skip_shadow(mesh: FloatArray, labels: ByteArray, outward: tuple[float, float]) -> None:
    """Set SKIP in the labels of samples whose centres lie in shadow.

    Parameters
    ----------
    mesh : (3, rows, columns)
        The terrain on a north-up grid: u in samples and v in lines from the start of `labels`, and the look angle
        in radians from nadir.
    labels : (lines, samples)
        Changed in place.
    outward
        The direction of rising range on the map, as east and north.
    """
    east, north = outward
    profiles, onward = (mesh.transpose(0, 2, 1), east) if abs(east) >= abs(north) else (mesh, -north)
    _sweep(np.ascontiguousarray(profiles[:, :: 1 if onward > 0 else -1]), labels)


@kernel
def _sweep(profiles: FloatArray, labels: ByteArray) -> None:
    """Set SKIP in (lines, samples) `labels` where the look angle is below the greatest one at nearer ground.

    `profiles` is (3, profiles, points) u, v and look angle. Each runs across the lines, and the nearest comes first.
    """
    lines, samples = labels.shape
    horizon = np.full(lines, -np.inf)
    last_u = np.zeros(lines)
    last_angle = np.full(lines, np.inf)
    for i in range(profiles.shape[1]):
        u, v, angle = profiles[0, i], profiles[1, i], profiles[2, i]
        for j in range(u.size - 1):
            if not abs(u[j]) + abs(u[j + 1]) + abs(v[j]) + abs(v[j + 1]) < 1e9:
                continue
            first = math.ceil(min(v[j], v[j + 1]) - 0.5)
            last = math.ceil(max(v[j], v[j + 1]) - 0.5)
            for line in range(max(first, 0), min(last, lines)):
                share = min(max((line + 0.5 - v[j]) / (v[j + 1] - v[j]), 0.0), 1.0)
                here_u = u[j] + share * (u[j + 1] - u[j])
                here_angle = angle[j] + share * (angle[j + 1] - angle[j])
                if min(here_angle, last_angle[line]) < horizon[line]:
                    rise = here_angle - last_angle[line]
                    hidden = (horizon[line] - last_angle[line]) / rise if here_angle > horizon[line] else 1.0
                    end = last_u[line] + (hidden if 0 <= hidden <= 1 else 1.0) * (here_u - last_u[line])
                    near = math.ceil(min(last_u[line], end) - 0.5)
                    far = math.ceil(max(last_u[line], end) - 0.5)
                    for sample in range(max(near, 0), min(far, samples)):
                        labels[line, sample] |= SKIP
                horizon[line] = max(horizon[line], here_angle)
                last_u[line] = here_u
                last_angle[line] = here_angle
