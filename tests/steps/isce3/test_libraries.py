from importlib.util import find_spec

import pytest


@pytest.mark.skipif(find_spec("isce3") is not None, reason="ISCE3 is installed")
@pytest.mark.parametrize("product", ["cslc-static", "gcov"])
def test_without_the_libraries_the_engine_says_how_to_get_them(sarmill, home, tmp_path, product):
    outcome = sarmill("run", product, tmp_path, "--engine", "isce3", "--direct")
    (message,) = outcome.err.splitlines()
    assert outcome.status == 2
    assert "docker/environment.yml" in message
    assert "Docker target `isce3`" in message
    assert not list(home.iterdir())
