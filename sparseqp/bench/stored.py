"""The suite's JSON files: manifests and results. Each names its format and version."""

import json
from collections.abc import Mapping
from types import UnionType
from typing import Any

from sparseqp.io.output import jsonable
from sparseqp.io.text import FilePath, read_bytes
from sparseqp.model import InputError

VERSION = 1
Number = int | float


def read_document(path: FilePath, kind: str) -> dict[str, Any]:
    try:
        document = json.loads(read_bytes(path), parse_int=_whole_number)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not Unicode text; save it as UTF-8") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a {kind} file") from None
    if not isinstance(document, dict) or document.get("format") != kind:
        raise InputError(f'{path} is not a {kind} file: it lacks "format": "{kind}"')
    version = JsonFields(document, str(path)).get("version", int)
    if version > VERSION:
        raise InputError(
            f"{path} has version {version} of its format, and this sparseqp reads up to "
            f"{VERSION}; upgrade sparseqp"
        )
    return document


def document_text(kind: str, entries: Mapping[str, Any]) -> str:
    """Strict JSON with a line for each item of a list, so that a change makes a short diff."""

    def spelled(value: Any) -> str:
        if not isinstance(value, list):
            return json.dumps(value)
        return "[\n" + ",\n".join(f"    {json.dumps(item)}" for item in value) + "\n  ]"

    document = jsonable({"format": kind, "version": VERSION, **entries})
    return "{\n" + ",\n".join(f'  "{k}": {spelled(v)}' for k, v in document.items()) + "\n}\n"


class JsonFields:
    """A JSON object whose entries are checked as they are taken."""

    def __init__(self, entries: Any, place: str) -> None:
        if not isinstance(entries, Mapping):
            raise InputError(f"{place}: expected an object, not {entries!r:.40}")
        self.entries, self.place = entries, place

    def get(self, name: str, kind: type | UnionType, default: Any = ...) -> Any:
        """An entry of the given type. Without a default it must be there, and not null."""
        value = self.entries.get(name)
        if value is None:
            if default is ...:
                raise InputError(f'{self.place}: "{name}" is missing')
            return default
        if kind is int and isinstance(value, float) and value.is_integer():
            return int(value)
        if not isinstance(value, kind):
            raise InputError(f'{self.place}: "{name}" must be {_WORDS[kind]}, not {value!r:.40}')
        return value

    def each(self, name: str) -> list["JsonFields"]:
        """The objects of a list."""
        items = enumerate(self.get(name, list), 1)
        return [JsonFields(item, f'{self.place}, entry {k} of "{name}"') for k, item in items]

    def allow_only(self, *names: str) -> None:
        """Refuse other entries: a misspelt one would silently switch a check off."""
        for name in self.entries:
            if name not in names:
                raise InputError(f"{self.place}: {name!r:.40} is not one of {', '.join(names)}")


def _whole_number(digits: str) -> Number:
    return int(digits) if len(digits) < 20 else float(digits)


_WORDS = {
    str: "text",
    int: "a whole number",
    Number: "a number",
    bool: "true or false",
    list: "a list",
    dict: "an object",
}
