"""Private. Prefect flows and deployments; the only importer of Prefect.

Prefect reads its environment when it is imported, so its telemetry is switched off here, before any of that.
"""

import os

os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS="false",
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
    PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW="ignore",
)
if not os.environ.get("SARMILL_DEBUG"):
    # A failure is said once, by the command; Prefect's account of it is in the UI.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
