"""Private. Plans, claims, runs and publishes jobs, with or without Prefect.

- The commands: `batch` is `run`, `production` is `serve` and `backfill`, and `reprocessing` is `reprocess`.
- Finding inputs: `asking` (by name, burst or area), `holdings` (`search`), `estimates` (a backfill's dry run), `needs`
  (which granules a product takes) and `inputs` (those that the catalog knows).
- Taking them in: `fetching` gets one input, `pipeline` overlaps downloads with jobs, and `intake` records the result.
- Planning: `planning` splits an input into jobs, `processing_config` and `keys` digest what each reads, and `existing`
  and `earlier_releases` say whether it is made already.
- Running: `executor`, `workers` and `worker_process` hand a job to a process, `supervising` follows its `events`, and
  `running` calls its steps under a lease (`ownership`). `outcome` says how it ended, and `stacks` warns of mixed DEMs.
- Publishing: `publishing`, `early_checksums`, `staging`, `stac` and `delivery`.
- Running again: `resuming` (waiting jobs), `outdated` (what has changed), `job_rows` and `job_settings` (a stored job's
  order and options), `replanning`, `selection` and `choices`.
- Upkeep: `health`, `schedule`, `service_checks`, `verifying`, `adopting` and `relocating`.
"""
