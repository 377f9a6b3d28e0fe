"""One module for each rule. All of them are imported, and each enters itself in the schedule.

To add a rule, write one ``.pyx`` file here; ``singleton_row.pyx`` is a short model.

- Its last line gives the rule and its rank to ``on_row`` or ``on_column``, which try it on each
  changed line, or to ``on_round``, for the whole problem. Such a rule calls ``keep_time``.
- It calls ``record`` with its undo function, and then ``remove``. A removed line keeps its entries,
  limits and cost, so the undo reads them in place. ``operations`` has the changes that rules share.
- One undo serves points, Farkas vectors and rays, if it reads costs through ``reduced_cost`` and
  limits through ``in_force``.
"""

from importlib import import_module
from pkgutil import iter_modules

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
