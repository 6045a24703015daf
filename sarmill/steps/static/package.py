"""The step that adds the picture."""

from sarmill.products.static.picture import draw
from sarmill.steps.protocol import step
from sarmill.steps.records import Draft, Package
from sarmill.steps.static.records import IngestedBurst, StaticLayers


@step("cslc-static.package", version="1")
def package(draft: Draft, layers: StaticLayers, ingested: IngestedBurst) -> Package:
    browse = draft.path.with_name(f"{draft.path.stem}_BROWSE.png")
    draw(layers.preview, browse, draft.path.stem)
    annotation = ingested.safe.annotation(ingested.burst.channel)
    properties = {
        "platform": f"sentinel-1{annotation.mission[-1].lower()}",
        "sar:instrument_mode": annotation.mode,
        "sar:frequency_band": "C",
        "sar:center_frequency": annotation.radar_frequency / 1e9,
        "sar:polarizations": [annotation.polarisation],
        "sar:product_type": "CSLC-S1-STATIC",
        "sar:observation_direction": "right",
        "sat:orbit_state": annotation.pass_direction.lower(),
        "sat:absolute_orbit": annotation.absolute_orbit,
        "sat:relative_orbit": ingested.burst.id.track,
    }
    return Package(draft.path, browse, properties=properties)
