"""From radar samples to terrain-corrected covariance on a map."""
