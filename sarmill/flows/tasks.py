"""Named pieces of work as Prefect tasks."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from prefect import State, Task
from prefect.cache_policies import NO_CACHE


@dataclass
class TaskRecorder:
    """Runs work as tasks of the flow run that it is called in."""

    #: The task run that each thread ended last. Task runs reach the server in order, and behind their flow.
    last_runs: dict[int, UUID] = field(default_factory=dict)

    def record(self, name: str, work: Callable[[], State[Any] | None]) -> None:
        """Run `work` as a task, which ends in the state that it returns. Nothing passes through Prefect."""

        def call() -> State[Any] | None:
            return work()

        task = Task(call, name=name, task_run_name=lambda: name, cache_policy=NO_CACHE, persist_result=False)
        state: State[Any] = task(return_state=True)
        if run_id := state.state_details.task_run_id:
            self.last_runs[threading.get_ident()] = run_id
