"""One module for each rule. All of them are imported, and each enters itself in the schedule."""

from importlib import import_module
from pkgutil import iter_modules

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
