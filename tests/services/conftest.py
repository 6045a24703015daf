import pytest


@pytest.fixture(autouse=True)
def no_credentials(monkeypatch, tmp_path):
    """Keep the developer's own log-ins away from the servers of these tests."""
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    for name in ("EARTHDATA_USERNAME", "EARTHDATA_PASSWORD", "CDSE_USERNAME", "CDSE_PASSWORD", "CNM_TOKEN"):
        monkeypatch.delenv(name, raising=False)
