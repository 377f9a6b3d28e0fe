"""The forms that a Newton system tries, in turn."""

from collections.abc import Iterator

from sparseqp.linalg.choice import ranked_plans
from sparseqp.linalg.form import Form
from sparseqp.model.arrays import Matrix
from sparseqp.model.settings import Settings


def forms_for(P: Matrix, A: Matrix, settings: Settings) -> Iterator[Form]:
    """The form to use, and then those to fall back on."""
    for plan in ranked_plans(P, A):
        yield plan.form(settings.linear_solver)
