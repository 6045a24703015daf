"""Runs one job: claim it, call its steps, publish, and record how it ended."""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from sarmill.catalog.database import Database, open_database
from sarmill.catalog.jobs import Claim, annotate_job, claim_job, release_job, renew_lease
from sarmill.catalog.products import join_series, versions_of
from sarmill.config.layers import section_of
from sarmill.config.section import Section
from sarmill.config.settings import Settings
from sarmill.core.errors import InputError, SarmillError
from sarmill.core.files import start_flushing
from sarmill.core.parallel import available_cores, interrupted
from sarmill.core.times import now
from sarmill.jobs.delivery import deliver
from sarmill.jobs.early_checksums import EarlyChecksums
from sarmill.jobs.existing import judge
from sarmill.jobs.job_rows import job_columns
from sarmill.jobs.keys import changed_file
from sarmill.jobs.outcome import Outcome, absent_file, explain
from sarmill.jobs.ownership import has_died, new_owner, repeating, sweep_work, work_folder, writable_folder
from sarmill.jobs.planning import PlannedJob, orders_in, plan_input
from sarmill.jobs.publishing import publish, recover_publication
from sarmill.jobs.stacks import warn_of_mixed_stack
from sarmill.products.report import Report
from sarmill.services.in_place import read_in_place
from sarmill.steps.protocol import AnyStep
from sarmill.steps.records import Draft, Job, Package
from sarmill.steps.registry import find_recipe, steps_of

log = logging.getLogger(__name__)

Result = TypeVar("Result")
POLL = 0.25  # seconds between tries at a series that another worker holds


class Observer:
    """Receives a job's claim and calls its steps. This base class only keeps the current step's name."""

    step: str | None = None

    def claimed(self, claim: Claim) -> None:
        """Take note that this worker holds the job's lease."""

    def call(self, name: str, work: Callable[[], Result]) -> Result:
        """Do one named step."""
        log.debug("step %s", name)
        self.step = name
        return work()


def already_made(job: PlannedJob) -> Outcome | None:
    """Return the outcome of a job that needs no making, after any delivery that is still owed."""
    settings = job.request.settings
    sweep_work(settings.work_folder)
    if job.request.remake == "always" or changed_file(job.stamps):
        return None
    outcome = judge(open_database(settings), job).outcome
    return outcome and _delivered(outcome, settings, Observer())


def run_job(job: PlannedJob, concurrent_jobs: int = 1, observer: Observer | None = None) -> Outcome:
    """Make a job's product, or wait while another worker does. `concurrent_jobs` jobs share the machine's cores."""
    request = job.request
    unit = job.order.unit
    settings = request.settings
    observer = observer or Observer()
    try:
        database = open_database(settings)
        with new_owner() as owner:
            has_waited = False
            while True:
                job = _planned_afresh(job)
                verdict = judge(database, job)
                if verdict.outcome:
                    return _delivered(verdict.outcome, settings, observer)
                columns = job_columns(job, verdict.key, verdict.replaces)
                if claim := claim_job(database, columns, owner, settings.catalog.lease, has_died):
                    break
                if not has_waited:
                    log.info("Another worker holds %s, so this job waits for it.", unit)
                    has_waited = True
                if interrupted.wait(POLL):
                    raise KeyboardInterrupt
            if verdict.lost:
                log.warning("%s is gone, so a new version is made.", verdict.lost)
            threads = settings.threads or max(available_cores() // concurrent_jobs, 1)
            outcome = _attempt(database, claim, job, columns, threads, observer)
    except Exception as error:
        return Outcome.of_error(request.product, unit, error)
    return _delivered(outcome, settings, observer)


def _planned_afresh(job: PlannedJob) -> PlannedJob:
    """Plan a job again if one of its files has changed while the job stood in line."""
    if not changed_file(job.stamps):
        return job
    for found in plan_input(replace(job.request, units={job.order.unit}), job.order.source):
        if isinstance(found, PlannedJob) and found.order.series == job.order.series:
            return replace(found, request=job.request)
        if isinstance(found, Outcome) and found.error:
            raise found.error
    raise InputError(job.order.source, f"has changed, and no longer gives {job.order.unit}")


def _attempt(
    database: Database, claim: Claim, planned: PlannedJob, columns: Mapping[str, Any], threads: int, observer: Observer
) -> Outcome:
    """Run a claimed job's steps and publish its product. On an error, release the claim and return the failure."""
    settings = planned.request.settings
    unit = planned.order.unit
    lease = settings.catalog.lease
    try:
        observer.claimed(claim)
        with (
            repeating(partial(renew_lease, database, claim, lease), lease / 4),
            work_folder(settings.work_folder, claim.owner) as folder,
        ):
            if recovered := recover_publication(database, claim, lease):
                return Outcome(claim.product, unit, "made", recovered)
            if planned.blocker:
                observer.call("choose inputs", partial(_raise, planned.blocker))
            writable_folder(settings.products_folder, "the output folder")
            warn_of_mixed_stack(database, planned)
            job = Job(folder, threads, cache=settings.cache_folder, reads=planned.reads, checksums=planned.checksums)
            job = _versioned(database, planned, job, columns["plan"]["replaces"])
            checksums = EarlyChecksums()
            records = _run_steps(planned, job, observer, checksums)
            sources = [source for record in records for source in getattr(record, "sources", ())]
            package = _latest(records, Package, "register")
            register = partial(publish, database, claim, planned, columns, job, package, sources, checksums.of)
            made = observer.call("register", register)
            report = next((record for record in reversed(records) if isinstance(record, Report)), None)
            remark = (
                None if made.is_current or columns["plan"]["replaces"] else "not current: a later input's product is"
            )
            return Outcome(claim.product, unit, "made", made, report=report, remark=remark)
    except Exception as error:
        return _release(database, claim, Outcome.of_error(claim.product, unit, error), settings, observer.step)
    except BaseException:
        with suppress(SarmillError):
            release_job(database, claim, "waiting", "it was interrupted")
        raise


def _raise(error: Exception) -> None:
    raise error


def _release(database: Database, claim: Claim, outcome: Outcome, settings: Settings, step: str | None) -> Outcome:
    """Record that a claimed job waits or has failed. A job that waits past its deadline fails."""
    deadline = None
    if outcome.state == "waiting":
        deadline = claim.deadline or now() + timedelta(hours=settings.production.wait)
        if now() > deadline:
            late = SarmillError(f"{outcome.error} (still so at the deadline, {deadline:%Y-%m-%d %H:%M})")
            outcome = replace(outcome, state="failed", error=late)
    facts = {"deadline": deadline, "stopped_in": step, "awaits": absent_file(outcome.error)}
    with suppress(SarmillError):  # without the catalog, the job is taken over like any whose worker died
        release_job(database, claim, outcome.state, str(outcome.error), **facts)
        is_still_waiting = outcome.state == "waiting" and step is not None and step == claim.waited_in
        return replace(outcome, recorded=True, is_still_waiting=is_still_waiting)
    return outcome


def _versioned(database: Database, planned: PlannedJob, job: Job, replaces: int | None) -> Job:
    """Return the job with its version and, for an undated product, the start of its validity."""
    settings = planned.request.settings
    product = planned.request.product
    order = planned.order
    join_series(database, product, order.unit, order.start, order.series)
    versions = [made for made, _ in versions_of(database, product, order.series)]
    revision = versions[-1].revision + 1 if versions else 1
    start = order.valid_from
    if start:
        replaced = next((made.valid_from for made in versions if made.revision == replaces), None)
        current = next((made.valid_from for made in versions if made.is_current), None)
        start = replaced or settings.valid_from or current or start
    elif order.processed_at and versions:
        _learn_processing_times(database, planned)
    version = find_recipe(product).version_label(revision, settings)
    configuration = planned.config.run_configuration
    return replace(job, revision=revision, version=version, valid_from=start, run_configuration=configuration)


def _learn_processing_times(database: Database, planned: PlannedJob) -> None:
    """Read and store when the earlier versions' inputs were processed, which release 1.0.0 did not record."""
    request = planned.request
    order = planned.order
    for _, stored in versions_of(database, request.product, order.series):
        if stored.processed_at is None and stored.source and Path(stored.source).exists():
            with suppress(SarmillError):
                for found in orders_in(request.product, request.settings, Path(stored.source)):
                    if (found.series, found.granule) == (stored.series, stored.granule):
                        annotate_job(database, stored.id, processed_at=found.processed_at)


def _run_steps(planned: PlannedJob, job: Job, observer: Observer, checksums: EarlyChecksums) -> list[object]:
    """Call each step with the records of those before it, and return all the records."""
    settings = planned.request.settings
    recipe = find_recipe(planned.request.product)
    read_in_place(settings.cache_folder, settings.services)
    records: list[object] = [planned.order, job, recipe]
    for step in steps_of(recipe, settings):
        if interrupted.is_set():
            raise KeyboardInterrupt
        result = observer.call(step.name, partial(step, **_arguments(step, records, settings)))
        records += result if type(result) is tuple else [result]
        if isinstance(result, Draft):
            start_flushing(result.path)
            if job.threads > 1:
                checksums.start(result.path)
    return records


def _arguments(step: AnyStep, records: list[object], settings: Settings) -> dict[str, object]:
    return {
        name: section_of(kind, settings) if issubclass(kind, Section) else _latest(records, kind, step.name)
        for name, kind in step.needs.items()
    }


def _latest(records: list[object], kind: type[Result], step: str) -> Result:
    for record in reversed(records):
        if isinstance(record, kind):
            return record
    raise InputError(step, f"this step needs a {kind.__name__}, which no step before it returns")


def _delivered(outcome: Outcome, settings: Settings, observer: Observer) -> Outcome:
    """Deliver an outcome's product if that is owed, and return the outcome with any error of the delivery."""
    if outcome.made and (settings.publish.url or settings.publish.webhook):
        try:
            observer.call("deliver", partial(deliver, outcome.made, settings))
        except Exception as error:
            return replace(outcome, error=explain(error))
    return outcome
