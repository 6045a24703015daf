"""Optional dependencies."""

from importlib.util import find_spec

from sarmill.core.errors import InputError


def require(module: str, extra: str, setting: str) -> None:
    """Refuse a setting that needs a module which is not installed, and say how to install it."""
    if find_spec(module) is None:
        raise InputError(setting, f"needs {module}: in sarmill's source folder, run pip install '.[{extra}]'")
