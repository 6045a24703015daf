"""Adds to a simulated SAFE what s1reader reads and sarmill does not."""

import re

PATTERN = (
    '<antennaPattern><antennaPatternList count="1"><antennaPattern><azimuthTime>{}</azimuthTime>'
    "<slantRangeTime>0 1</slantRangeTime><elevationAngle>0 1</elevationAngle><incidenceAngle>0 1</incidenceAngle>"
    "<elevationPattern>1 0 1 0</elevationPattern></antennaPattern></antennaPatternList></antennaPattern>"
)


def complete_for_s1reader(safe):
    for path in (safe / "annotation").glob("*.xml"):
        text = path.read_text().replace(
            "<downlinkValues>", "<downlinkValues><instrumentConfigId>7</instrumentConfigId>"
        )
        pattern = PATTERN.format(re.search("<startTime>(.*?)<", text)[1])
        path.write_text(text.replace("<swathTiming>", f"{pattern}<swathTiming>"))
