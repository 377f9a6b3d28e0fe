"""Describe a package's public surface. Run in a checkout of a release, it prints surface.json."""

import argparse
import dataclasses
import inspect
import json
from importlib import import_module

PACKAGES = "", ".flow", ".complementarity", ".interfaces", ".exact", ".cli"
PACKAGES += ".bench.generators", ".bench.planted"
# What the manual and the scripts use beyond those, and the classes of what they return.
OTHERS = [
    "sparseqp.interfaces:CvxpySolver",
    "sparseqp.linalg:describe_backends",
    "sparseqp.bench.sets:load",
    "sparseqp.bench.sets:folder_of",
    "sparseqp.io.output:atomic_write",
    "sparseqp.model.errors:require",
    "sparseqp.model.residuals:Point",
    "sparseqp.transforms.presolve:presolve",
]
COMMANDS = "solve", "flow", "bench", "fetch", "convert", "info"


def find(name):
    module, attribute = name.split(":")
    return getattr(import_module(module), attribute)


def arguments(function):
    """Name, kind and, if there is one, the default of each."""
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(thing):
    """The arguments of a call, under "()", and of each method. An attribute has None."""
    if not inspect.isclass(thing):
        return {"()": arguments(thing)}
    members = {}
    if dataclasses.is_dataclass(thing):
        members = {f.name: None for f in dataclasses.fields(thing) if f.name[0] != "_"}
    for base in reversed(thing.__mro__):
        for name in vars(base) if base.__module__.startswith("sparseqp") else ():
            member = getattr(thing, name, None)
            if name == "__init__" or name[0] != "_":
                is_method = inspect.isfunction(member) or inspect.ismethod(member)
                members[name] = arguments(member) if is_method else None
    return members


def flags(command):
    parser = argparse.ArgumentParser()
    import_module(f"sparseqp.cli.{command}").add_arguments(parser)
    return {
        flag: {"values": a.nargs, "default": a.default, "choices": list(a.choices or ())}
        for position, a in enumerate(sorted(parser._actions, key=lambda a: bool(a.option_strings)))
        for flag in a.option_strings or [f"argument {position}"]
    }


if __name__ == "__main__":
    names = [
        f"sparseqp{package}:{name}"
        for package in PACKAGES
        for name in import_module(f"sparseqp{package}").__all__
    ]
    surface = {name: describe(find(name)) for name in names + OTHERS if callable(find(name))}
    surface |= {command: flags(command) for command in COMMANDS}
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in surface.items())
    print("{", ",\n".join(lines), "}", sep="\n")
