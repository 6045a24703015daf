"""YAML, read so that nothing is guessed: every scalar but null stays text until a model gives it a type."""

from pathlib import Path
from typing import Any

import yaml

from sarmill.core.errors import InputError

MAX_BYTES = 2**20
MAX_DEPTH = 32
MAX_VALUES = 200_000


def parse_yaml(text: str, source: str | Path) -> Any:
    """Return nested dicts, lists, strings and None. Repeated keys are refused, and aliases count towards the limit."""
    remaining = MAX_VALUES

    def value(node: yaml.Node, depth: int) -> Any:
        nonlocal remaining
        remaining -= 1
        if depth > MAX_DEPTH or remaining < 0:
            raise InputError(source, f"has more than the {MAX_DEPTH} levels or {MAX_VALUES} values allowed")
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in ("", "~", "null", "Null", "NULL") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [value(item, depth + 1) for item in node.value]
        mapping = {}
        for key, item in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.value in mapping:
                raise InputError(source, f"line {key.start_mark.line + 1} has a key that is repeated or not a name")
            mapping[key.value] = value(item, depth + 1)
        return mapping

    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = f" at line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(source, f"is not YAML: {error.problem}{line}") from None
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError(source, "is not YAML: it holds a character that is not allowed") from None
    except RecursionError:
        raise InputError(source, f"has more than the {MAX_DEPTH} levels allowed") from None
    return value(root, 0) if root else None
