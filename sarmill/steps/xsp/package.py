"""The step that adds the quick-look and says where the files go."""

from sarmill.products.xsp.name import folder_name, processing_code
from sarmill.products.xsp.quicklook import save_quicklook
from sarmill.readers.safe.product import open_safe
from sarmill.steps.protocol import step
from sarmill.steps.records import Draft, Job, Order, Package
from sarmill.steps.xsp.ingest import SubSwath
from sarmill.steps.xsp.tiles import Tiling


@step("xsp.package", version="1")
def package(draft: Draft, order: Order, subswath: SubSwath, tiling: Tiling, job: Job) -> Package:
    """Draw the quick-look, and place both files in the scene's XSP .SAFE folder."""
    quicklook = draft.path.with_suffix(".png")
    save_quicklook(draft.path, tiling.land, quicklook)
    annotation = open_safe(subswath.safe).annotation(subswath.channel)
    properties = {
        "platform": f"sentinel-{annotation.mission[1:].lower()}",
        "constellation": "sentinel-1",
        "sar:instrument_mode": annotation.mode,
        "sar:frequency_band": "C",
        "sar:center_frequency": annotation.radar_frequency / 1e9,
        "sar:polarizations": [annotation.polarisation],
        "sar:product_type": "XSP",
        "sar:observation_direction": "right",
        "sat:orbit_state": annotation.pass_direction.lower(),
        "sat:absolute_orbit": annotation.absolute_orbit,
        **({"sat:relative_orbit": order.track} if order.track else {}),
    }
    folder = folder_name(order.granule, processing_code(job.revision))
    return Package(draft.path, quicklook, folder=folder, properties=properties)
