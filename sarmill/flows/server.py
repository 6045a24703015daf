"""Finds a Prefect server, or starts one whose history stays in the home folder."""

import http.client
import ipaddress
import json
import logging
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from sarmill.config.settings import Settings
from sarmill.core.errors import InputError, SarmillError
from sarmill.core.files import written_whole
from sarmill.jobs.ownership import has_died, new_owner, writable_folder

log = logging.getLogger(__name__)

RESTART_PAUSE = 3.0  # seconds between looks at a standing server's process
START_LIMIT = 300.0  # seconds; the first start compiles Prefect's bytecode and migrates its database

#: By default the server writes each event on its own. It rounds the recorder's interval down to whole seconds, and
#: with none it never sleeps.
BATCHING = {
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "200",
}


@dataclass(frozen=True)
class Server:
    api_url: str
    #: Set if this process started it.
    process: subprocess.Popen[bytes] | None = None
    log: Path | None = None

    def wait_until_ready(self) -> None:
        give_up = time.monotonic() + (START_LIMIT if self.process else 0)
        while not answers(self.api_url):
            if self.process is None:
                raise SarmillError(f"{self.api_url}: no Prefect server answers there; start it, or use --direct")
            if self.process.poll() is not None or time.monotonic() > give_up:
                raise SarmillError(
                    f"{self.log}: Prefect's server did not start; this log says why, and --direct needs none"
                )
            time.sleep(0.1)

    def kill(self) -> None:
        """End the server at once if this process started it, which spares it half a second of shutting down."""
        if self.process:
            self.process.kill()

    def stop(self) -> None:
        """End the server if this process started it."""
        if self.process is None:
            return
        try:
            self.process.communicate(timeout=3)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def prepare_environment(settings: Settings) -> None:
    """Point Prefect at its folder. This comes before Prefect is imported, and reaches child processes."""
    if os.environ.get("PREFECT_HOME") in (None, os.environ.get("_SARMILL_PREFECT_HOME")):
        os.environ["PREFECT_HOME"] = os.environ["_SARMILL_PREFECT_HOME"] = str(settings.home / "prefect")
    if not os.environ.get("SARMILL_DEBUG"):  # a failure is said once, by the command; Prefect's account is in the UI
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    writable_folder(Path(os.environ["PREFECT_HOME"]).expanduser(), "Prefect's folder")


def known_server(settings: Settings) -> str | None:
    """Return the API that is set, or that of a `sarmill serve` running on this home folder."""
    if named := settings.flows.api_url or os.environ.get("PREFECT_API_URL"):
        return named.rstrip("/")
    with suppress(OSError, ValueError, KeyError):
        note = json.loads(_note(settings).read_text())
        return None if has_died(note["owner"]) or not answers(note["api_url"]) else str(note["api_url"])
    return None


def answers(api_url: str) -> bool:
    """Say whether a Prefect API is there. Whether it lets us in shows on first use."""
    parts = urlsplit(api_url)
    if any(
        os.environ.get(name) for name in (f"{parts.scheme}_proxy", f"{parts.scheme.upper()}_PROXY")
    ) and not is_loopback(parts.hostname or ""):
        return True  # only Prefect's own client can tell
    kind = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
    connection = kind(parts.hostname or "", parts.port, timeout=5)
    try:
        connection.request("GET", f"{parts.path}/health")
        reply = connection.getresponse()
        return reply.status in (401, 403) or (reply.status == 200 and "json" in reply.getheader("Content-Type", ""))
    except (OSError, http.client.HTTPException):
        return False
    finally:
        connection.close()


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


@contextmanager
def any_server(settings: Settings) -> Iterator[Server]:
    """Yield the known server, or else one that lasts as long as the block. It may still be starting."""
    prepare_environment(settings)
    if url := known_server(settings):
        yield Server(url)
        return
    with _listening("127.0.0.1", 0) as listener:
        server = _start(settings, listener, "embedded")
    try:
        yield server
    finally:
        server.stop()


@contextmanager
def standing_server(settings: Settings) -> Iterator[Server]:
    """Yield a ready server with the UI and the scheduler, which other commands on this home folder then use.

    If its process dies, it is started again on the same socket.
    """
    prepare_environment(settings)
    host = settings.flows.host
    if not is_loopback(host) and not auth_string(settings):
        raise InputError(
            "flows.host", f"{host} is reachable by others, so set flows.auth (SARMILL_FLOWS__AUTH=user:password)"
        )
    with (
        _listening(host, settings.flows.port) as listener,
        _kept_up(settings, listener) as server,
        new_owner() as owner,
    ):
        with written_whole(_note(settings)) as partial:
            partial.write_text(json.dumps({"api_url": server.api_url, "owner": owner}))
        try:
            yield server
        finally:
            _note(settings).unlink(missing_ok=True)


def auth_string(settings: Settings) -> str | None:
    if settings.flows.auth is None:
        return os.environ.get("PREFECT_API_AUTH_STRING") or None
    user, _, password = settings.flows.auth.get_secret_value().partition(":")
    if not (user and password):
        raise InputError("flows.auth", "must be user:password")
    return f"{user}:{password}"


def _note(settings: Settings) -> Path:
    return settings.home / "serving.json"


@contextmanager
def _kept_up(settings: Settings, listener: socket.socket) -> Iterator[Server]:
    server = _start(settings, listener, "full")
    is_over = threading.Event()

    def watch() -> None:
        nonlocal server
        while not is_over.wait(RESTART_PAUSE):
            if server.process and server.process.poll() is not None:
                log.warning("Prefect's server stopped, and starts again; %s may say why.", server.log)
                server.stop()
                with suppress(OSError):  # such as a full disk; the next look tries again
                    server = _start(settings, listener, "full")

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        server.wait_until_ready()
        watcher.start()
        yield Server(server.api_url)
    finally:
        is_over.set()
        if watcher.is_alive():
            watcher.join()
        server.stop()


def _listening(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError("flows.port", f"cannot listen on {host}:{port}: {os.strerror(error.errno or 0)}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _start(settings: Settings, listener: socket.socket, mode: str) -> Server:
    home = Path(os.environ["PREFECT_HOME"]).expanduser()
    environment = os.environ | {"PREFECT_HOME": str(home), "PREFECT_UI_API_URL": "/api"}
    environment |= {"PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"), "PREFECT_API_BLOCKS_REGISTER_ON_START": "false"}
    environment |= {"PREFECT_SERVER_CORS_ALLOWED_ORIGINS": "", "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING"}
    environment |= BATCHING
    environment.setdefault("PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED", "events,orphans")  # what pruned runs leave
    if mode == "embedded":  # it is gone before an automation could act on an event, or old events be cleared away
        environment |= {f"PREFECT_SERVER_SERVICES_{name}_ENABLED": "false" for name in ("TRIGGERS", "EVENT_PERSISTER")}
    if auth := auth_string(settings):
        environment["PREFECT_SERVER_API_AUTH_STRING"] = auth
    command = [sys.executable, "-m", "sarmill.flows.server_process", str(listener.fileno()), mode]
    with (home / "server.log").open("ab") as output:
        # In a session of its own it is spared Ctrl-C, and so can still record that the runs were stopped.
        process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env=environment,
            pass_fds=[listener.fileno()],
            start_new_session=True,
        )
    host, port = listener.getsockname()[:2]
    reachable = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    return Server(f"http://{reachable}:{port}/api", process, home / "server.log")
