"""Private. Plans, claims, runs and publishes jobs, with or without Prefect."""
