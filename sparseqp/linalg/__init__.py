"""Factor a Newton system and solve it: methods say which system, this package decides how."""

from sparseqp.linalg.backends.factor import describe_backends
from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.forms.form import PINNED, Accuracy, Form
from sparseqp.linalg.newton.pool import SystemPool
from sparseqp.linalg.newton.system import NewtonSystem

__all__ = [
    "PINNED",
    "Accuracy",
    "FactorizationError",
    "Form",
    "NewtonSystem",
    "SystemPool",
    "describe_backends",
]
