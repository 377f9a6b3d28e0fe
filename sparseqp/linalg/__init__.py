"""Factor a Newton system and solve it: methods say which system, this package decides how."""

from sparseqp.linalg.backends.factor import describe_backends
from sparseqp.linalg.forms.form import PINNED, Accuracy, FactorizationError, Form
from sparseqp.linalg.pool import SystemPool
from sparseqp.linalg.system import NewtonSystem

__all__ = [
    "PINNED",
    "Accuracy",
    "FactorizationError",
    "Form",
    "NewtonSystem",
    "SystemPool",
    "describe_backends",
]
