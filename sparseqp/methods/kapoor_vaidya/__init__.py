"""Kapoor and Vaidya's projective method for convex QP (1986).

It is a primal method. Its z are the slacks of the limits, which `LimitPairs` calls x.

A record of the history has:

- ``value``, ``bound``: f with the artificial variable's cost, and the proved lower bound, both as
  minimised.
- ``potential``, ``drop``: the potential on the scaled problem, and its fall in this step at fixed
  g.
- ``multiplier``: that of the ellipsoid.
- ``low``, ``high``, ``guess``: paper steps: LOW and HIGH after the step, and the g it used.
- ``radius``: paper steps: the step's size in the projective metric, at most alpha.
- ``changed``: paper steps: how many entries of the scaling were replaced; N for a new factor.
"""

from math import sqrt

from sparseqp.linalg import SystemPool
from sparseqp.linalg.planning.selection import forms_for, updatable_forms
from sparseqp.methods.kapoor_vaidya.bracket import Bracket
from sparseqp.methods.kapoor_vaidya.long_steps import long_steps
from sparseqp.methods.kapoor_vaidya.sliding import sliding_objective
from sparseqp.methods.monitor import Monitor
from sparseqp.methods.starts.central import augmented_paths
from sparseqp.model.problem import Problem
from sparseqp.model.settings import Settings

PATIENCE = 60
OBJECTIVE_VALUES = "value", "low", "high", "guess", "bound"  # recorded in the user's units


def run(problem: Problem, settings: Settings, monitor: Monitor, systems: SystemPool) -> None:
    cost = monitor.chain.scaling.cost
    paper = settings.steps == "paper"
    forms = updatable_forms if paper and settings.updates else forms_for
    for path in augmented_paths(problem, settings, monitor, systems, forms):
        bracket = Bracket(path)
        if paper:
            monitor.patience = PATIENCE * sqrt(len(path.pairs))
            steps = sliding_objective(bracket, settings.updates)
        else:
            monitor.patience = PATIENCE
            steps = long_steps(bracket)
        for own in steps:
            quantities = {"value": bracket.value, "bound": bracket.value - bracket.gap} | own
            quantities |= {
                key: quantities[key] / cost for key in OBJECTIVE_VALUES if key in quantities
            }
            if path.finished(bracket.at, **quantities):
                break
