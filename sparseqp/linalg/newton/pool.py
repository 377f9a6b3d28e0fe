"""The Newton systems of a solver, kept so that a later solve can reuse their analysis."""

from collections.abc import Callable, Iterator

from sparseqp.linalg.forms.form import Form
from sparseqp.linalg.modifiable import WorkingSystem
from sparseqp.linalg.newton.system import NewtonSystem
from sparseqp.linalg.planning.selection import forms_for
from sparseqp.model.arrays import Matrix, same_pattern
from sparseqp.model.problem import Problem
from sparseqp.model.settings import Settings

Forms = Callable[[Matrix, Matrix, Settings], Iterator[Form]]


class SystemPool:
    """Hands out Newton systems, and remembers which ones a solve used."""

    def __init__(self, forms: Forms = forms_for) -> None:
        self._forms = forms
        self.problem: Problem | None = None  # the one being solved, in which to seek structure
        self._made: list[tuple[Forms, NewtonSystem]] = []
        self.used: list[NewtonSystem] = []
        self.working: list[WorkingSystem] = []  # those of a finish, which are only counted here

    def system(
        self, P: Matrix, A: Matrix, settings: Settings, forms: Forms | None = None
    ) -> NewtonSystem:
        """A system for these matrices. One that was made for the same patterns is taken over.

        ``forms`` is a function to use in place of the usual choice of forms.
        """
        forms = forms or self._forms
        for maker, system in self._made:
            if maker is forms and same_pattern(system.P, P) and same_pattern(system.A, A):
                system.load(P, A)
                break
        else:
            known = (
                forms is forms_for
                and self.problem is not None
                and self.problem.A is A
                and self.problem.P is P
            )
            choices = forms_for(P, A, settings, self.problem) if known else forms(P, A, settings)
            system = NewtonSystem(P, A, choices)
            self._made.append((forms, system))
        if system not in self.used:
            system.reset()
            self.used.append(system)
        return system

    def begin_solve(self) -> None:
        """Start the counts again, and let go of whatever the last solve did not use."""
        if self.used:
            kept = [system for system in self.used if not system.cut_short]
            self._made = [made for made in self._made if made[1] in kept]
        self.used, self.working = [], []
