import subprocess
import sys

import pytest

WRITER = """
import resource, signal, sys, pathlib, numpy
from sarmill.products.output import writing_hdf5
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
try:
    with writing_hdf5(pathlib.Path(sys.argv[1]), "w", track_order=True) as file:
        for n in range(40):
            file.create_dataset(str(n), data=numpy.ones((100, 100)), chunks=(50, 50)).attrs["n"] = n
except OSError as error:
    print(error.strerror)
"""


@pytest.mark.parametrize("room", [100, 900_000])
def test_running_out_of_room_is_an_error_and_no_crash(tmp_path, room):
    ran = subprocess.run([sys.executable, "-c", WRITER, tmp_path / "a.h5", str(room)], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, "File too large\n", "")
