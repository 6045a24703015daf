import pytest

from sarmill.simulate.rslc import nisar_scene

PLAIN = {"lines": 256, "samples": 160, "uniform": True, "speckle": False, "noise": 0.0}


@pytest.fixture(scope="session")
def flat(tmp_path_factory):
    """Level ground of one gamma0, without speckle or noise."""
    return nisar_scene(tmp_path_factory.mktemp("flat"), **PLAIN, relief=0.0)


@pytest.fixture(scope="session")
def steep(tmp_path_factory):
    """Mountains of one gamma0, with layover and shadow."""
    return nisar_scene(tmp_path_factory.mktemp("steep"), **PLAIN | {"lines": 640, "samples": 512}, relief=4500.0)


@pytest.fixture(scope="session")
def quad(tmp_path_factory):
    """Speckled quad-polarisation data with a frequency B and three sub-swaths."""
    options = {"channels": ("HH", "HV", "VH", "VV"), "channels_b": ("VH", "VV"), "subswaths": 3, "noise": 0.01}
    return nisar_scene(tmp_path_factory.mktemp("quad"), lines=256, samples=256, relief=600.0, **options)
