"""What a job shows in the UI. No text from an input goes into it."""

import base64
import io

from PIL import Image
from prefect.artifacts import create_image_artifact, create_table_artifact

from sarmill.jobs.outcome import Outcome

PICTURE_SIZE = (900, 900)


def attach(outcome: Outcome) -> None:
    """Attach a new product's QA measures and picture to the flow run."""
    if outcome.made is None:
        return
    if outcome.report:
        rows = [{"measure": name, "value": f"{value:.6g}"} for name, value in outcome.report.measures.items()]
        rows += [{"measure": "warnings (see the log)", "value": str(len(outcome.report.warnings))}]
        create_table_artifact(rows, description="Quality checks")
    if outcome.state == "made" and outcome.made.browse:
        with Image.open(outcome.made.browse) as picture:
            picture.thumbnail(PICTURE_SIZE, Image.Resampling.BOX)
            picture.convert("RGB").save(encoded := io.BytesIO(), "JPEG", quality=80)
        # In the artifact itself, since the browser may not see the workers' disks.
        create_image_artifact(
            f"data:image/jpeg;base64,{base64.b64encode(encoded.getvalue()).decode()}", description="Browse picture"
        )
