"""A factor that follows a working set by update and downdate."""

from functools import partial

from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.forms.augmented import Augmented
from sparseqp.linalg.forms.form import Form
from sparseqp.linalg.limits.memory import allowed_bytes
from sparseqp.linalg.modifiable.factor import ModifiableFactor
from sparseqp.linalg.modifiable.system import WorkingSystem
from sparseqp.linalg.modifiable.updown import Updown
from sparseqp.linalg.planning.plans import augmented_plan, best_ordered
from sparseqp.linalg.planning.selection import is_burden
from sparseqp.model.arrays import Matrix
from sparseqp.model.settings import Settings

__all__ = ["WorkingSystem", "modifiable_system", "system_on"]

# Nonzeros of a factor. Below, the cost of calling CHOLMOD shows; above, 32 bits cannot index it.
UPDOWN_FROM, UPDOWN_UP_TO = 2e4, cholmod.LONG_INDICES_FROM


def system_on(form: Form, P: Matrix, A: Matrix, settings: Settings) -> WorkingSystem:
    """A system that borrows a form. Unless that is the augmented one, each change refactors."""
    if isinstance(form, Augmented) and form.ldl is not None:
        modifiable = partial(_modifiable, form, P, A, settings.linear_solver)
        system = WorkingSystem(P, A, form, modifiable, form.nonzeros)
    else:
        system = WorkingSystem(P, A, form, None)
    system.may_modify = settings.updates
    return system


def modifiable_system(P: Matrix, A: Matrix, settings: Settings) -> WorkingSystem | None:
    """A system with a factor of its own, or None if the settings or its size rule that out."""
    if settings.linear_solver == "iterative":
        return None
    plan = augmented_plan(P, A)
    if is_burden(P, A, plan, allowed_bytes(settings.memory_limit, settings.linear_solver)):
        return None
    return system_on(best_ordered(plan).form("embedded"), P, A, settings)


def _modifiable(form: Augmented, P: Matrix, A: Matrix, linear_solver: str) -> ModifiableFactor:
    assert form.ldl is not None
    least = {"auto": UPDOWN_FROM, "cholmod": 0}.get(linear_solver, UPDOWN_UP_TO)
    binding = cholmod.binding() if least <= form.nonzeros < UPDOWN_UP_TO else None
    return ModifiableFactor(P, A, form.ldl, Updown(form.ldl, binding) if binding else None)
