"""Config files: YAML with the plain values of version 1.2, and nothing that builds an object."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

import yaml

from tsunami_mice.errors import UserError
from tsunami_mice.readers._text import check_guess, decode, read_whole

MAX_MEGABYTES = 1
MAX_VALUES = 100_000
_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    # YAML 1.1 takes 1e-2 for text, 010 for eight, 1:30 for ninety and a gauge called "No" for false.
    yaml_implicit_resolvers: ClassVar[dict] = {}  # type: ignore[misc]

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise yaml.MarkedYAMLError(problem="a key must be plain text", problem_mark=key.start_mark)
            if key.value in lines:
                problem = f"'{key.value}' is given twice, first on line {lines[key.value]}; keep one"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            lines[key.value] = key.start_mark.line + 1
            if key.tag != _TAG + "merge":
                key.tag = _TAG + "str"
        return node

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        super().flatten_mapping(node)
        if len(node.value) > MAX_VALUES:
            raise yaml.MarkedYAMLError(problem="too many merged keys", problem_mark=node.start_mark)


for _kind, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"(?i:true|false|yes|no|on|off)",
    "int": r"[-+]?[0-9]+(_[0-9]{3})*",
    "float": r"[-+]?(([0-9]+(_[0-9]{3})*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|\.(?i:inf|nan))",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"^({_pattern})$"), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value))


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list):
        yield None  # so that empty containers count towards the limit
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _leaves(item)
    else:
        yield value


def _explain(error: yaml.MarkedYAMLError, content: str) -> str:
    mark = error.problem_mark or error.context_mark
    number = mark.line if mark else 0
    line = content.split("\n")[number]
    problem = error.problem or ""
    if "\t" in line and "\\t" in problem:
        problem = "YAML does not allow a tab here; use spaces"
    elif "constructor for the tag" in problem:
        problem = "tags such as !!python are not allowed; put text that starts with ! in quotes"
    elif "double-quoted" in (error.context or "") and "\\" in line:
        problem = "a backslash in double quotes starts an escape; put a Windows path in single quotes"
    elif error.context and error.context_mark:
        problem += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    return f"line {number + 1}: {problem}\n    {line.strip()[:100]}".rstrip()


def read_yaml(path: Path | str) -> dict[str, Any]:
    """The mapping in a YAML or JSON file. Keys are always text, and none may be given twice."""
    path = Path(path)
    content, guessed = decode(read_whole(path, MAX_MEGABYTES, "a config file"), path)
    content = re.sub(r"[ \t]+$", "", content, flags=re.MULTILINE)
    if content.lstrip().startswith("{"):
        content = content.replace("\t", " ")  # JSON may be indented with tabs
    words = []
    try:
        settings = yaml.load(content, _Loader)
        for count, leaf in enumerate(_leaves(settings)):
            if count > MAX_VALUES:
                raise UserError(f"{path} expands to more than {MAX_VALUES:,} values, the limit for a config")
            if isinstance(leaf, str):
                words.append(leaf)
    except yaml.MarkedYAMLError as error:
        raise UserError(f"{path}, {_explain(error, content)}") from None
    except RecursionError:
        raise UserError(f"{path} is nested too deeply, or refers to itself") from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, TypeError) as error:
        raise UserError(f"{path} is not valid YAML: {str(error).splitlines()[0]}") from None
    if settings is None:
        if not content.strip():
            raise UserError(f"{path} is empty")
        return {}
    if not isinstance(settings, dict):
        raise UserError(f"{path} must hold lines of the form 'key: value', with a space after the colon")
    if guessed:
        check_guess(path, words)
    return settings
