"""Folders and buckets behind fsspec."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from sarmill.config.services import ServiceSettings
from sarmill.core.errors import InputError, SarmillError, TransientError
from sarmill.services.access import AbsentError, public_url, require_online


def local_path(url: str | Path) -> Path | None:
    """Return the absolute path that a plain path or a file:// URL names, and None for any other URL."""
    text = str(url).removeprefix("file://")
    return None if "://" in text else Path(text).expanduser().absolute()


def open_storage(url: str | Path, services: ServiceSettings | None = None) -> tuple[Any, str]:
    """Return the fsspec file system of a URL, with no listing remembered, and the path within it."""
    import fsspec

    if (path := local_path(url)) is not None:
        return fsspec.filesystem("file"), str(path)
    url = str(url)
    if services:
        require_online(services, url, "use a local folder")
    if urlsplit(url).password is not None:
        raise InputError(public_url(url), "a URL must not hold a password; give it in the environment")
    try:
        system, inside = fsspec.core.url_to_fs(url)
    except ImportError as error:
        remedy = "S3 needs s3fs: pip install 'sarmill[s3]'" if url.startswith(("s3:", "s3a:")) else str(error)
        raise InputError(public_url(url), remedy) from None
    except ValueError as error:
        raise InputError(public_url(url), f"not a folder or a bucket: {error}") from None
    system.invalidate_cache()
    return system, inside.rstrip("/")


def url_of(root: str | Path, name: str) -> str:
    """Return the path or URL of a name below a folder or bucket."""
    folder = local_path(root)
    return str(folder / name) if folder else f"{str(root).rstrip('/')}/{name}"


@contextmanager
def storage_errors(url: str | Path) -> Iterator[None]:
    """Tell absent and refused from failed. Each of fsspec's back ends has errors of its own kinds."""
    name = public_url(str(url))
    try:
        yield
    except SarmillError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise AbsentError(name, "no such file, folder or bucket") from None
    except (PermissionError, FileExistsError, IsADirectoryError) as error:
        raise InputError(name, f"access is refused: {error.strerror or type(error).__name__}") from None
    except Exception as error:
        if "Credential" in type(error).__name__:
            raise InputError(name, "the environment holds no credentials for this bucket") from None
        cause = error.strerror if isinstance(error, OSError) else None
        raise TransientError(f"{name}: {cause or type(error).__name__}") from None
