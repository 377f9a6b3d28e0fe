"""What a problem and an answer are, and how an answer is checked."""

from sparseqp.model.errors import InputError
from sparseqp.model.problem import Problem
from sparseqp.model.result import Result, Status
from sparseqp.model.settings import Settings

__all__ = ["InputError", "Problem", "Result", "Settings", "Status"]
