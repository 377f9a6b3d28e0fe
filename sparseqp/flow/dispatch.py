"""Choose a method, give it the network that its contract promises, and widen what it returns."""

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.equilibrium.curves import check_roads
from sparseqp.flow.model.commodities import is_simple, restricted
from sparseqp.flow.model.network import Network, derived
from sparseqp.flow.model.objectives import EQUILIBRIA, MIN_COST, without_costs
from sparseqp.flow.proof.screening import is_empty
from sparseqp.flow.task import Outcome, Task
from sparseqp.model.arrays import Indices, Mask
from sparseqp.model.errors import InputError
from sparseqp.model.result import Status

METHODS = ("auto", "block", "paths", "lp", "kapoor-vaidya")
BLOCK_WITHIN = 2e6  # origins times arcs, up to which auto tries block after paths has failed


def candidates(network: Network, objective: str, method: str, linear_solver: str) -> list[str]:
    """The methods to try, in turn."""
    if objective in EQUILIBRIA:
        obstacle = "quadratic costs" if network.quadratic.any() else _obstacle_to_paths(network)
        check_roads(network, objective, obstacle)
        if method not in ("auto", "paths") or linear_solver in ("cholmod", "embedded"):
            raise InputError(f'{objective} has only the method "paths", which factors no matrix')
        return ["paths"]
    obstacle = _obstacle_to_paths(_as_posed(network, objective))
    if linear_solver in ("cholmod", "embedded"):
        obstacle = obstacle or f'linear_solver="{linear_solver}", as its only factor is dense'
    if method == "paths" and obstacle:
        raise InputError(f'method "paths" cannot handle {obstacle}; use "block"')
    if method == "kapoor-vaidya" and linear_solver == "iterative":
        raise InputError(f'method "{method}" needs a factor to update; use "block"')
    if method == "kapoor-vaidya" and _as_posed(network, objective).quadratic.any():
        raise InputError(f'method "{method}" cannot handle quadratic costs; use "block"')
    if method != "auto":
        return [method]
    if obstacle:
        return ["block"]
    size = len(np.unique(network.origin)) * network.n_arcs
    return ["paths", "block"] if size <= BLOCK_WITHIN else ["paths"]


def run(method: str, task: Task, unreachable: Mask) -> Outcome:
    """Run a method on the open arcs, and on the commodities that have somewhere to go."""
    network = _as_posed(task.network, task.objective)
    commodities = np.flatnonzero(~is_empty(network) & ~(unreachable & is_simple(network)))
    arcs = np.flatnonzero(network.capacity > 0)
    if not len(commodities):
        return Outcome(Status.OPTIMAL)
    if task.run.stopped:
        return Outcome(task.run.stopped)
    task = task._replace(network=restricted(network, commodities, arcs))
    outcome = _call(method, task)
    price = np.zeros(len(network.bundle_capacity))
    if outcome.price is not None:
        price[network.bundle_capacity > 0] = outcome.price
    count, nodes = network.n_commodities, np.arange(network.n_nodes)
    return outcome._replace(
        flows=_widened(outcome.flows, commodities, arcs, (count, network.n_arcs)),
        potentials=_widened(outcome.potentials, commodities, nodes, (count, network.n_nodes)),
        price=price,
    )


def _call(method: str, task: Task) -> Outcome:
    # Each method is imported when it is needed, which keeps the start quick.
    if task.objective in EQUILIBRIA:
        from sparseqp.flow.equilibrium.assignment import assign_traffic

        return assign_traffic(task)
    if method == "paths":
        from sparseqp.flow.paths.generation import solve_paths

        return solve_paths(task)
    if method == "kapoor-vaidya":
        from sparseqp.flow.kapoor_vaidya.method import solve_projective

        return solve_projective(task)
    from sparseqp.flow.block.method import solve_arc_node

    return solve_arc_node(task, by_blocks=method == "block")


def _as_posed(network: Network, objective: str) -> Network:
    """Where costs do not count, only those that can break ties between paths are left."""
    if objective in (MIN_COST, *EQUILIBRIA):
        return network
    return derived(without_costs(network), cost=np.maximum(network.cost, 0))


def _obstacle_to_paths(network: Network) -> str:
    obstacles = {
        "negative costs": (network.cost < 0).any(),
        "a commodity's own costs or limits": len(network.terms.arc),
        "a commodity with several sources or sinks": not (
            is_simple(network) | is_empty(network)
        ).all(),
    }
    return next((name for name, present in obstacles.items() if present), "")


def _widened(
    matrix: sp.csr_array | None, rows: Indices, columns: Indices, shape: tuple[int, int]
) -> sp.csr_array | None:
    if matrix is None:
        return None
    if matrix.shape == shape:
        return sp.csr_array(matrix)
    entries = matrix.tocoo()
    return sp.csr_array((entries.data, (rows[entries.row], columns[entries.col])), shape=shape)
