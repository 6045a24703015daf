"""Prefect's server as a child process: `python -m sarmill.flows.server_process SOCKET full|embedded`.

It serves on a socket that it inherits, and ends when its standard input closes, so it cannot outlive its parent.
"""

import fcntl
import os
import socket
import sys
import threading
import time
from pathlib import Path

import uvicorn
from prefect.server.api.server import create_app

GRACE = 5.0  # seconds


def main(descriptor: int, embedded: bool) -> None:
    with Path(os.environ["PREFECT_HOME"], "startup.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # two servers must not migrate one database at once
        app = create_app(ephemeral=embedded, final=True)
        server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=1))

        def unlock() -> None:
            while not server.started:
                time.sleep(0.05)
            fcntl.flock(lock, fcntl.LOCK_UN)

        def follow_parent() -> None:
            os.read(0, 1)
            server.should_exit = True
            time.sleep(GRACE)
            os._exit(0)

        for watcher in (unlock, follow_parent):
            threading.Thread(target=watcher, daemon=True).start()
        server.run([socket.socket(fileno=descriptor)])
    os._exit(0)  # unloading Prefect takes a second, and its database is closed


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "embedded")
