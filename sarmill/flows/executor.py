"""Jobs as Prefect sees them: a flow run named for each burst or frame, in which every step is a task."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from contextvars import copy_context
from functools import cache, partial
from typing import Any, TypeVar

from prefect import Flow, State, Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext, TaskRunContext
from prefect.logging.handlers import APILogHandler
from prefect.runtime import flow_run
from prefect.settings import get_current_settings
from prefect.states import Completed, Failed
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from sarmill.config.settings import Settings
from sarmill.core.errors import TransientError
from sarmill.core.extras import require
from sarmill.core.parallel import interrupted
from sarmill.flows.artifacts import attach
from sarmill.jobs.batch import Executor
from sarmill.jobs.outcome import Outcome
from sarmill.jobs.planning import Plan
from sarmill.jobs.running import run_job

Result = TypeVar("Result")


class _Sealed:
    """Holds a task's argument or result where Prefect will not search it for futures, hash it or store it."""

    def __init__(self, value: Any) -> None:
        self.value = value


@contextmanager
def prefect_executor(settings: Settings) -> Iterator[Executor]:
    """Yield an executor for use inside a flow."""
    _log_to_prefect()
    with _task_runner(settings) as runner:
        yield Executor(_as_task, partial(_fan_out, runner))


def final_state(outcomes: Sequence[Outcome]) -> State[Any]:
    """Return the state for a flow that had these outcomes. Waiting is no failure."""
    summary = ", ".join(f"{count} {state}" for state, count in Counter(item.state for item in outcomes).items())
    for message in dict.fromkeys(str(item.error) for item in outcomes if item.error):
        get_run_logger().warning("%s", message)
    if any(item.state == "failed" for item in outcomes):
        return Failed(message=summary)
    waiting = bool(outcomes) and all(item.state == "waiting" for item in outcomes)
    return Completed(name="Waiting" if waiting else "Completed", message=summary or "nothing to do")


def _task_runner(settings: Settings) -> TaskRunner[Any]:
    if not settings.flows.dask:
        return ThreadPoolTaskRunner(max_workers=settings.flows.jobs + 1)  # one more, to finish a job's records
    require("prefect_dask", "dask", "flows.dask")
    from prefect_dask.task_runners import DaskTaskRunner

    return DaskTaskRunner(address=settings.flows.dask)


@cache
def _log_to_prefect() -> None:
    logger = logging.getLogger("sarmill")
    logger.addHandler(APILogHandler(logging.INFO))
    logger.setLevel(logger.level or logging.INFO)


def _call(work: _Sealed) -> _Sealed:
    return _Sealed(work.value())


@cache
def _named_task(name: str) -> Task[[_Sealed], _Sealed]:
    named = Task(_call, name=name, task_run_name=lambda: name, cache_policy=NO_CACHE, persist_result=False)
    named.task_key = name
    return named


def _as_task(name: str, work: Callable[[], Result]) -> Result:
    result: Result = _named_task(name)(_Sealed(work)).value
    return result


def _fan_out(runner: TaskRunner[Any], plans: Sequence[Plan]) -> list[Outcome]:
    flows = plans[0].request.settings.flows
    turns = nullcontext() if flows.dask else threading.Semaphore(flows.jobs)
    try:
        futures = [runner.submit(_job, {"sealed": _Sealed((plan, turns)), "unit": plan.order.unit}) for plan in plans]
    except OSError as error:
        raise TransientError(f"flows.dask: the scheduler cannot be reached: {error}") from None
    outcomes = []
    for plan, future in zip(plans, futures, strict=True):
        try:
            outcomes.append(future.result().value)
        except Exception as error:  # jobs return their own failures, so this is Prefect's or a worker's
            if interrupted.is_set():
                raise KeyboardInterrupt from None
            lost = TransientError(
                f"{plan.order.unit}: its worker or the Prefect server was lost ({type(error).__name__})"
            )
            outcomes.append(Outcome.of_error(plan.request.product, plan.order.unit, lost))
    return outcomes


def _make(sealed: _Sealed, unit: str) -> _Sealed:
    plan, turns = sealed.value
    with ExitStack() as turn:
        turn.enter_context(turns)
        if interrupted.is_set():
            raise KeyboardInterrupt
        return _Sealed(_as_flow(plan, turn.close))


def _as_flow(plan: Plan, end_turn: Callable[[], None]) -> Outcome:
    """The next job may start once `end_turn` is called, while this one's artifacts and state go to the server."""
    _log_to_prefect()
    outcomes: list[Outcome] = []

    def make() -> State[Any]:
        get_run_logger().info("From %s, for this reason: %s", plan.order.granule, plan.request.reason)
        outcomes.append(run_job(plan, _sharers(plan.request.settings), _as_task, flow_run.get_id()))
        end_turn()
        if outcomes[0].made:
            get_run_logger().info("%s: %s", outcomes[0].state, outcomes[0].path)
        attach(outcomes[0])
        return final_state(outcomes)

    # Without a place for results Prefect would ask the server for one, twice.
    place, unit = get_current_settings().results.local_storage_path, plan.order.unit
    job_flow = Flow(make, plan.request.product, flow_run_name=lambda: unit, persist_result=False, result_storage=place)
    state = copy_context().run(_run_detached, job_flow)
    outcome: Outcome = outcomes[0] if outcomes else state.result()
    return outcome


def _run_detached(job_flow: Flow[[], Any]) -> State[Any]:
    """Run a flow as one of its own. As a subflow it would cost the server a task run and more requests."""
    for context in (FlowRunContext, TaskRunContext):
        context.__var__.set(None)  # type: ignore[arg-type]
    state: State[Any] = job_flow(return_state=True)
    return state


# Not a decorator: Dask must find the function under its own name, to send it by reference.
_job = Task(_make, name="job", task_run_name="{unit}", cache_policy=NO_CACHE, persist_result=False)


def _sharers(settings: Settings) -> int:
    """Return how many jobs may run on this machine at once."""
    if not settings.flows.dask:
        return settings.flows.jobs
    from distributed import get_client, get_worker
    from distributed.comm.addressing import get_address_host

    host = get_address_host(get_worker().address)
    threads: dict[str, int] = get_client().nthreads()  # type: ignore[no-untyped-call]
    return sum(count for address, count in threads.items() if get_address_host(address) == host)
