"""Private. Prefect flows and deployments; the only importer of Prefect."""
