"""Runs jobs from the catalog again."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sarmill.catalog.database import open_database
from sarmill.catalog.jobs import end_unclaimed
from sarmill.catalog.records import JobRecord
from sarmill.config.layers import Layer, build_settings
from sarmill.config.settings import Settings
from sarmill.core.errors import InputError
from sarmill.core.times import now
from sarmill.jobs.batch import Executor
from sarmill.jobs.inputs import input_of, release_downloads
from sarmill.jobs.method import digest
from sarmill.jobs.outcome import Outcome
from sarmill.jobs.planning import Plan, Request

INPUTS_AT_ONCE = 8  # enough to keep workers busy, and few enough to download


def settings_for(job: JobRecord, current: Settings, keep: bool) -> Settings:
    """Return the options that were set for a job joined with those set now. With `keep`, the job's win."""
    stored = {key: value for key, value in job.settings.items() if keep or key != "valid_from"}
    layers = [Layer(f"the job of {job.unit}", stored), Layer("settings", current.model_dump(exclude_unset=True))]
    return build_settings(layers[::-1] if keep else layers)


def run_again(asked: Sequence[tuple[JobRecord, Request]], executor: Executor) -> list[Outcome]:
    """Plan each job anew under its request, reading each input once, and run it."""
    groups: dict[str, list[tuple[JobRecord, Request]]] = defaultdict(list)
    for job, request in asked:
        groups[digest(job.product, job.source, job.settings)].append((job, request))
    outcomes: list[Outcome] = []
    batches = list(groups.values())
    for first in range(0, len(batches), INPUTS_AT_ONCE):
        batch = batches[first : first + INPUTS_AT_ONCE]
        planned = [item for group in batch for item in _plan(group, executor)]
        results = executor.run(planned)
        for (job, request), outcome in zip([pair for group in batch for pair in group], results, strict=True):
            _close(job, outcome, request.settings)
        used: list[Path] = [item.order.source for item in planned if isinstance(item, Plan)]
        release_downloads(used, batch[0][0][1].settings)
        outcomes += results
    return outcomes


def _plan(group: Sequence[tuple[JobRecord, Request]], executor: Executor) -> list[Plan | Outcome]:
    """Return one item for each job, in order."""
    first, request = group[0]
    try:
        source = input_of(first, request.settings)
    except Exception as error:
        return [Outcome.of_error(job.product, job.unit, error) for job, _ in group]
    found = executor.plan(replace(request, units={job.unit for job, _ in group}), source)
    plans = {item.order.unit: item for item in found if isinstance(item, Plan)}
    refusals = {item.unit: item.error for item in found if isinstance(item, Outcome)}
    return [
        replace(plans[job.unit], request=own)
        if job.unit in plans
        else Outcome.of_error(
            job.product,
            job.unit,
            refusals.get(job.unit)
            or refusals.get(source.name)
            or InputError(source, f"no longer gives {job.unit} with these settings"),
        )
        for job, own in group
    ]


def _close(job: JobRecord, outcome: Outcome, settings: Settings) -> None:
    """An unfinished job that was not claimed this time would else stay as it is for good."""
    late = job.deadline is not None and now() > job.deadline
    if job.state != "made" and (outcome.state != "waiting" or late):
        state, error = ("dropped", None) if outcome.made else ("failed", str(outcome.error))
        end_unclaimed(open_database(settings), job, state, error)
