"""What Prefect adds to a job."""

from sarmill.simulate.scene import sentinel1_scene


def many_jobs(bench):
    def simulate(folder):
        folder.mkdir(exist_ok=True)
        options = {"swaths": ("IW1", "IW2", "IW3"), "bursts": 67, "lines": 32, "samples": 128, "centred": False}
        sentinel1_scene(folder, relief=100.0, dem_spacing=500.0, **options)

    folder = bench.made_once("many", simulate)
    case = "cslc-static", next(folder.glob("*.SAFE")), "--dem", folder / "dem.tif", "--orbit", "annotation"
    direct, recorded = (bench.sarmill(*case, direct=direct) for direct in (True, False))
    jobs = len(recorded.products)
    bench.say(
        f"{jobs} tiny static layers", f"{direct.wall:.1f} s direct, {recorded.wall:.1f} s through the embedded server"
    )
    bench.hold("orchestration, s a job", (recorded.wall - direct.wall) / jobs, at_most=0.5)
