"""Chooses what to make again, says why, and makes it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import shapely

from sarmill.catalog.coverage import find_coverage
from sarmill.catalog.database import open_database
from sarmill.catalog.granules import find_granules
from sarmill.catalog.grids import find_grid
from sarmill.catalog.jobs import find_jobs
from sarmill.catalog.products import lineage, made_for
from sarmill.catalog.records import Coverage, JobRecord, Product, Selection
from sarmill.config.settings import Settings
from sarmill.core.errors import InputError
from sarmill.jobs.batch import Executor
from sarmill.jobs.inputs import local_copy, release_downloads
from sarmill.jobs.method import Method, digest, method_of
from sarmill.jobs.outcome import Outcome
from sarmill.jobs.planning import Plan, Request
from sarmill.jobs.replanning import run_again, settings_for
from sarmill.services.best_orbit import has_precise_orbit

State = Literal["made", "waiting", "failed", "missing"]
Cause = Literal["dem", "orbit", "steps", "settings", "grid", "file"]
DEFAULT_STATES: tuple[State, ...] = ("made", "waiting", "failed")
NEARBY = 3.0  # degrees; a granule's known footprint may be only one of its bursts


@dataclass(frozen=True)
class Candidate:
    """Something to make again, or, if it is missing, for the first time."""

    product: str
    unit: str
    state: str
    version: str | None
    #: What has changed since it was made or tried.
    causes: tuple[Cause, ...]
    settings: Settings
    job: JobRecord | None = None
    gap: Coverage | None = None

    def as_json(self) -> dict[str, str | None]:
        named = {"product": self.product, "unit": self.unit, "state": self.state, "version": self.version}
        return named | {"changed": " ".join(self.causes) or None}


def choose(
    settings: Settings,
    selection: Selection,
    states: Sequence[State] = (),
    outdated: Collection[Cause] = (),
    force: bool = False,
) -> list[Candidate]:
    """Return what a reprocessing would make. A product for which nothing has changed is left out, unless forced.

    Each job keeps the options that were set for it, except where `settings` sets them now.
    """
    database, states = open_database(settings), states or DEFAULT_STATES
    methods: dict[str, tuple[Settings, Method]] = {}
    candidates = []
    for job in find_jobs(database, selection, states):
        if (key := digest(job.product, job.settings)) not in methods:
            own = settings_for(job, settings, keep=False)
            methods[key] = own, method_of(job.product, own)
        own, method = methods[key]
        made = made_for(database, job.base_key) if job.state == "made" else None
        causes = tuple(dict.fromkeys(_causes(job, made, method, own, check_orbit="orbit" in outdated)))
        if set(causes) & set(outdated) if outdated else causes or force or not made:
            candidates.append(
                Candidate(job.product, job.unit, job.state, made.version if made else None, causes, own, job)
            )
    gaps = find_coverage(database, selection, ["missing"]) if "missing" in states else []
    return candidates + [Candidate(gap.product, gap.unit, gap.state, None, (), settings, gap=gap) for gap in gaps]


def _causes(
    job: JobRecord, made: Product | None, method: Method, settings: Settings, check_orbit: bool
) -> Iterator[Cause]:
    database = open_database(settings)
    before, after = _flattened(job.science), _flattened(method.science)
    for key in sorted(key for key in before.keys() | after.keys() if before.get(key) != after.get(key)):
        yield "dem" if key.startswith("dem.") else "orbit" if "orbit" in key.split(".") else "settings"
    if list(job.steps.items()) != list(method.steps.items()):
        yield "steps"
    fixed = job.science.get("grid") and "gcov.bounds" not in after and find_grid(database, job.unit)
    if fixed and fixed.imported and [fixed.epsg, *fixed.bounds] != job.science["grid"]:
        yield "grid"
    if made and not made.path.exists():
        yield "file"
    if made and check_orbit and any(source.quality == "RESORB" for source in lineage(database, made)[1]):  # noqa: SIM102
        if has_precise_orbit(job.granule[:3], job.start, job.stop, settings.orbit, settings.services):
            yield "orbit"


def _flattened(science: Mapping[str, Mapping[str, object]]) -> dict[str, object]:
    return {
        f"{group}.{name}": value
        for group, values in science.items()
        if group != "grid"
        for name, value in values.items()
    }


def reprocess(candidates: Sequence[Candidate], reason: str, force: bool, executor: Executor) -> list[Outcome]:
    """Make the candidates. Each new version supersedes the one before, which stays."""
    asked = []
    for candidate in candidates:
        if candidate.job:
            # A better orbit file leaves the key as it was, and so does a remake that has to be tried again.
            again = (
                force
                or "orbit" in candidate.causes
                or (candidate.job.key != candidate.job.base_key and candidate.state != "made")
            )
            asked.append(
                (
                    candidate.job,
                    Request(candidate.product, candidate.settings, reason, "always" if again else "superseded"),
                )
            )
    return run_again(asked, executor) + _fill([item for item in candidates if item.gap], reason, executor)


def _fill(gaps: Sequence[Candidate], reason: str, executor: Executor) -> list[Outcome]:
    """Make missing bursts and frames from the inputs that the catalog has seen near them."""
    outcomes: list[Outcome] = []
    for product, track in dict.fromkeys((item.product, item.gap.track) for item in gaps if item.gap):
        settings = gaps[0].settings
        wanted = {
            item.unit: item.gap for item in gaps if item.gap and (item.product, item.gap.track) == (product, track)
        }
        for granule in reversed(find_granules(open_database(settings), product=product, track=track)):
            near = shapely.from_wkt(granule.footprint).buffer(NEARBY)
            if not any(near.intersects(shapely.box(*gap.box)) for gap in wanted.values()):
                continue
            try:
                path = local_copy(granule, settings)
            except Exception as error:
                outcomes.append(Outcome.of_error(product, granule.name, error))
                continue
            planned = executor.plan(Request(product, settings, reason, units=set(wanted)), path)
            outcomes += executor.run(planned)
            release_downloads([path], settings)
            for item in planned:
                wanted.pop(item.order.unit if isinstance(item, Plan) else item.unit, None)
        absent = InputError("the catalog", "knows no input for some missing bursts or frames; backfill their area")
        outcomes += [Outcome.of_error(product, unit, absent) for unit in wanted]
    return outcomes
