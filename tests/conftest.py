import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

for name in [name for name in os.environ if name.startswith(("SARMILL_", "PREFECT_"))]:
    if not name.startswith(("SARMILL_TEST_", "SARMILL_FUZZ_")):
        del os.environ[name]
os.environ["SARMILL_SERVICES__OFFLINE"] = "true"  # a test that starts a server on loopback lifts this itself
os.environ["PROJ_NETWORK"] = "OFF"


@pytest.fixture(scope="session")
def shared():
    """The folder of real inputs and reference outputs."""
    folder = Path(os.environ.get("SARMILL_TEST_DATA", Path(__file__).parents[2] / "shared")).resolve()
    if not (folder / "data").is_dir():
        pytest.skip("no test data: set SARMILL_TEST_DATA")
    return folder


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """A new SARMILL_HOME for every test."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("SARMILL_HOME", str(folder))
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def paths(self):
        """The products of `run --json`."""
        assert self.status == 0, self.err
        return [Path(job["path"]) for job in self.json]


@pytest.fixture
def sarmill(home, capsys):
    """Run the command in this process: `sarmill("run", "gcov", rslc, "--direct", "--json").paths[0]`."""
    from sarmill.cli.main import execute

    def call(*arguments):
        capsys.readouterr()
        status = execute([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call
