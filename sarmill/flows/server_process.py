"""Prefect's server as a child process: `python -m sarmill.flows.server_process SOCKET full|embedded`.

It serves on a socket that it inherits, and ends when its standard input closes, so it cannot outlive its parent.
"""

import asyncio
import fcntl
import gc
import os
import socket
import sys
import threading
import time
from pathlib import Path
from typing import Any

GRACE = 5.0  # seconds
ATTEMPTS = 50


class _RetryWhenLocked:
    """Repeats a request that SQLite's write lock turned down. The client would, but only after two seconds."""

    def __init__(self, app: Any) -> None:
        self._app = app

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request = [await receive()]
        while request[-1].get("more_body"):
            request.append(await receive())
        for left in range(ATTEMPTS, 0, -1):
            if not await self._is_refused(dict(scope), request.copy(), receive, send, is_last=left == 1):
                return
            await asyncio.sleep(0.01)

    async def _is_refused(self, scope: Any, request: list[Any], receive: Any, send: Any, is_last: bool) -> bool:
        refused = False

        async def replay() -> Any:
            return request.pop(0) if request else await receive()

        async def answer(message: Any) -> None:
            nonlocal refused
            refused = refused or (message.get("status") == 503 and not is_last)
            if not refused:
                await send(message)

        try:
            await self._app(scope, replay, answer)
        except Exception:  # Starlette raises the error again once it has answered
            if not refused:
                raise
        return refused


def main(descriptor: int, embedded: bool) -> None:
    gc.disable()  # the start makes millions of objects that all stay
    server: Any = None

    def follow_parent() -> None:
        os.read(0, 1)
        if server:  # without one, the database has not been touched
            server.should_exit = True
            time.sleep(GRACE)
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    import uvicorn
    from prefect.server.api.server import create_app

    with Path(os.environ["PREFECT_HOME"], "startup.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # two servers must not migrate one database at once
        app = _RetryWhenLocked(create_app(ephemeral=embedded))
        server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=1))

        def unlock() -> None:
            while not server.started:
                time.sleep(0.05)
            fcntl.flock(lock, fcntl.LOCK_UN)
            gc.freeze()
            gc.set_threshold(50_000, 20, 100)
            gc.enable()

        threading.Thread(target=unlock, daemon=True).start()
        server.run([socket.socket(fileno=descriptor)])
    os._exit(0)  # unloading Prefect takes a second, and its database is closed


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "embedded")
