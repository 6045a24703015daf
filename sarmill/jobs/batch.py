"""Runs many jobs, of which a bad one does not stop the others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import shapely

from sarmill.catalog.database import open_database
from sarmill.catalog.granules import GranuleRecord, update_granule
from sarmill.core.errors import AbsentPartError
from sarmill.core.parallel import threaded_map
from sarmill.jobs.outcome import Outcome
from sarmill.jobs.planning import Plan, Request, plan_input
from sarmill.jobs.running import Caller, already_made, plainly, run_job


def _run_here(plans: Sequence[Plan]) -> list[Outcome]:
    sharers = min(plans[0].request.settings.flows.jobs, len(plans))
    if sharers == 1:
        return [run_job(plan) for plan in plans]
    return list(threaded_map(partial(run_job, sharers=sharers), plans, sharers))


@dataclass(frozen=True)
class Executor:
    """Where work runs. By default it is this process, without Prefect."""

    call: Caller = plainly
    fan_out: Callable[[Sequence[Plan]], list[Outcome]] = _run_here

    def plan(self, request: Request, source: Path) -> list[Plan | Outcome]:
        """Return an input's jobs; a refusal of the whole input is one more failure."""
        try:
            return self.call("discover", partial(plan_input, request, source))
        except Exception as error:
            return [Outcome.of_error(request.product, source.name, error)]

    def run(self, planned: Sequence[Plan | Outcome]) -> list[Outcome]:
        """Run the jobs that are not made yet, and return every outcome in order."""
        items = [_settled(item) if isinstance(item, Plan) else item for item in planned]
        due = [item for item in items if isinstance(item, Plan)]
        results = iter(self.fan_out(due) if due else ())
        return [next(results) if isinstance(item, Plan) else item for item in items]


def _settled(plan: Plan) -> Plan | Outcome:
    try:
        return already_made(plan) or plan
    except Exception as error:
        return Outcome.of_error(plan.request.product, plan.order.unit, error)


def make(request: Request, sources: Sequence[Path], executor: Executor) -> list[Outcome]:
    """Make one kind of product from inputs."""
    planned: list[Plan | Outcome] = []
    for source in dict.fromkeys(sources):
        found = executor.plan(request, source)
        if any(isinstance(item, Plan) for item in found):
            granule = GranuleRecord(request.product, str(source.absolute()), source.name, "", "done")
            update_granule(open_database(request.settings), described(granule, found))
        planned += found
    return executor.run(_without_absent_parts(planned))


def _without_absent_parts(planned: Sequence[Plan | Outcome]) -> list[Plan | Outcome]:
    """A burst asked of several inputs needs to be in only one of them."""
    found = {item.order.unit for item in planned if isinstance(item, Plan)}
    return [
        item
        for item in planned
        if isinstance(item, Plan) or not (item.unit in found and isinstance(item.error, AbsentPartError))
    ]


def described(granule: GranuleRecord, planned: Sequence[Plan | Outcome]) -> GranuleRecord:
    """Return a granule with the name, track and footprint that its jobs show."""
    orders = [item.order for item in planned if isinstance(item, Plan)]
    if not orders:
        return granule
    footprint = shapely.union_all(shapely.make_valid(shapely.from_wkt([order.footprint for order in orders])))
    return replace(granule, name=orders[0].granule, track=orders[0].track, footprint=footprint.simplify(0.01).wkt)
