"""Settings that are newer than a study, and defaults that have changed since it was made.

Both are found by laying a section of today's config beside the JSON that the study recorded.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

ABSENT: Any = object()
Keys = tuple[str | int, ...]  # the way down to a setting


@dataclass(frozen=True)
class Formerly:
    """What releases did before they had a setting, where that is not its default.

    With ``smooth: Annotated[bool, Formerly(False)] = True``, new studies smooth and older ones do not.
    """

    value: Any


class Setting(NamedTuple):
    """One setting, in JSON values."""

    keys: Keys
    value: Any
    former: Any  # its value in a study that is older than the setting; ABSENT if it has none
    is_section: bool


def at(content: Any, keys: Keys) -> Any:
    """The value that ``keys`` lead to, or ``ABSENT``."""
    for key in keys:
        if key not in (content if isinstance(content, dict) else _indices(content)):
            return ABSENT
        content = content[key]
    return content


def _indices(content: Any) -> range:
    return range(len(content) if isinstance(content, list | tuple) else 0)


def _former(section: BaseModel, name: str, value: Any) -> Any:
    field = type(section).model_fields[name]
    for mark in field.metadata:
        if isinstance(mark, Formerly):
            return to_jsonable_python(mark.value)
    if field.is_required():
        return ABSENT
    if name not in section.model_fields_set:
        return value
    return to_jsonable_python(field.get_default(call_default_factory=True), fallback=str)


def settings_in(content: Any, keys: Keys = ()) -> Iterator[Setting]:
    """Each setting of a section, and of the sections within it at any depth."""
    if isinstance(content, BaseModel):
        dumped = content.model_dump(mode="json")
        for name, field in type(content).model_fields.items():
            key = (content.model_config.get("serialize_by_alias") and field.alias) or name
            if key in dumped:
                inner, value = getattr(content, name), dumped[key]
                yield Setting(
                    (*keys, key), value, _former(content, name, value), isinstance(inner, BaseModel)
                )
                yield from settings_in(inner, (*keys, key))
    else:
        for place in content if isinstance(content, dict) else _indices(content):
            yield from settings_in(content[place], (*keys, place))


def without_newer(section: BaseModel, identity: dict[str, Any], recorded: Any) -> dict[str, Any]:
    """A section's ``identity``, less the settings that ``recorded`` lacks and that change nothing."""
    identity, settings = copy.deepcopy(identity), list(settings_in(section))

    def is_idle(setting: Setting) -> bool:
        if not (setting.is_section and isinstance(setting.former, dict)):
            return setting.value == setting.former
        return all(is_idle(inner) for inner in settings if inner.keys[:-1] == setting.keys)

    for setting in settings:
        *above, name = setting.keys
        then, now = at(recorded, tuple(above)), at(identity, tuple(above))
        if isinstance(then, dict) and isinstance(now, dict) and name not in then and is_idle(setting):
            now.pop(name, None)
    return identity
