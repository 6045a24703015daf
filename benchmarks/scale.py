"""Full-size inputs, on simulated terrain and pixels."""

from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import shapely

from benchmarks.references import gcov_case, static_case
from sarmill.readers.describe import describe_input
from sarmill.simulate.dem import write_dem


def dem_under(bench, name, source):
    def write(path):
        described = describe_input(source)
        shapes = shapely.from_wkt([part["footprint"] for part in described.get("bursts") or [described]])
        write_dem(path, shapely.union_all(shapes).buffer(0.15).bounds, 0, 2500.0, 30.0, 4326)

    return bench.made_once(name, write)


def _add_exception_masks(rslc):
    """Make it an RSLC of version 1.6 with a sample slip in every chunk, which is the most that flags can cost."""
    with h5py.File(rslc, "r+") as file:
        science = file["science/LSAR"]
        science["identification"].pop("productSpecificationVersion", None)
        science["identification/productSpecificationVersion"] = np.bytes_("1.6.0")
        swath = science["RSLC/swaths/frequencyA"]
        lines, samples = swath["HH"].shape
        mask = swath.create_dataset("inputDataExceptionMask", (lines, samples), "u2", chunks=(512, 512), compression=1)
        line = np.where(np.arange(samples) % 512 < 50, 770, 768).astype("u2")
        for first in range(0, lines, 512):
            mask[first : first + 512] = np.tile(line, (min(512, lines - first), 1))


def _gcov(bench, lines, samples, exceptions=False):
    def write(path):
        bench.tool("make_alps_rslc.py", path, "--lines", lines, "--samples", samples)
        if exceptions:
            _add_exception_masks(path)

    name = f"rslc_{lines}x{samples}"
    rslc = bench.made_once(f"{name}_exceptions.h5" if exceptions else f"{name}.h5", write)
    run = bench.sarmill("gcov", rslc, "--dem", dem_under(bench, f"{name}.tif", rslc))
    bench.say(f"GCOV of {lines} x {samples}, HH and HV", f"{run}, file {run.products[0].stat().st_size / 1e9:.2f} GB")
    return run


def ten_times(bench):
    alps = bench.sarmill(*gcov_case(bench), repeats=3)
    run = _gcov(bench, 18974, 18974)
    bench.hold("time over the Alps scene's", run.wall / alps.wall, at_most=11)
    bench.hold("GiB at ten times the pixels", run.gibibytes, at_most=2)


def whole_frame(bench):
    """About 240 km each way at 20 MHz, with a 16-bit exception mask."""
    bench.hold("GiB for a frame", _gcov(bench, 54000, 24000, exceptions=True).gibibytes, at_most=2)


def whole_safe(bench):
    source = next(bench.shared.glob("data/safe/*F396.zip"))
    case = "cslc-static", source, "--dem", dem_under(bench, "safe.tif", source), "--orbit", bench.shared / "data/orbit"
    bench.beside_released(*static_case(bench))  # warms the kernel caches
    run, released = bench.beside_released(*case)
    if released:
        bench.say("1.0.0", released)
        bench.hold("a SAFE's static layers over 1.0.0's", run.wall / released.wall, at_most=0.75)
    _second_thread(bench, case, run)


def whole_sea(bench):
    def fill(path):
        # IW2 comes last: each call unpacks the zip again, and with it an empty IW2 image.
        for swath in ("iw1", "iw3", "iw2"):
            bench.tool("make_swell_safe.py", source, path, "--swath", swath, "--ships")

    source = next(bench.shared.glob("data/safe/*F396.zip"))
    case = "xsp", next(bench.made_once("whole_sea", fill).glob("*.SAFE")), "--pol", "VV"
    bench.sarmill(*case)  # warms the kernel cache, and reads the images into the page cache
    _second_thread(bench, case, bench.sarmill(*case))


def _second_thread(bench, case, two):
    """Two cores that share caches and memory are not worth two. Two runs side by side show what they are worth."""
    size = sum(path.stat().st_size for path in two.products) / 1e9
    bench.say(f"{case[0]}, {len(two.products)} products of {size:.2f} GB", two)
    one = bench.sarmill(*case, threads=1)
    bench.say("one thread", one)
    with ThreadPoolExecutor(2) as pool:
        pair = list(pool.map(lambda home: bench.sarmill(*case, threads=1, home=home), ("home", "beside")))
    gain, most = one.wall / two.wall, sum(one.wall / run.wall for run in pair)
    bench.say("two threads over one", f"{gain:.2f}, and two runs side by side {most:.2f}")
    bench.hold(f"{case[0]}, the share of that gain", gain / most, at_least=0.9)
    jobs = bench.sarmill(*case, "--set", "flows.jobs=2", threads=1)
    bench.say("two jobs at once, a thread each", f"{jobs}, {one.wall / jobs.wall / most:.2f} of that gain")
    bench.hold(f"{case[0]} of a SAFE, GiB", two.gibibytes, at_most=1.5)
