"""Factor a Newton system and solve it: methods say which system, this package decides how."""

from sparseqp.linalg.backends import describe_backends
from sparseqp.linalg.form import PINNED, FactorizationError, Form, Tolerance
from sparseqp.linalg.pool import SystemPool
from sparseqp.linalg.system import NewtonSystem

__all__ = [
    "PINNED",
    "FactorizationError",
    "Form",
    "NewtonSystem",
    "SystemPool",
    "Tolerance",
    "describe_backends",
]
