"""What any network may hold that its author would want to hear of."""

import re

import numpy as np
from numpy.typing import ArrayLike

from sparseqp.flow.io.readers.source import NetworkSource, counted, spelling
from sparseqp.flow.model.network import Network, derived, describe_arcs, some
from sparseqp.model.arrays import Vector

TOTALS = re.compile(r"(?i)((grand|sub|row|column)[ -]?)?(totals?|sum|summe|gesamt):?")
SHOWN = 3


def note_local_trips(
    source: NetworkSource, origin: ArrayLike, destination: ArrayLike, amount: Vector
) -> None:
    local = float(amount[np.asarray(origin) == np.asarray(destination)].sum())
    if local:
        source.note(
            f"dropped a demand of {local:.10g} ({100 * local / amount.sum():.3g}% of all) that "
            "starts and ends at the same node"
        )


def review_names(source: NetworkSource, network: Network) -> None:
    spellings: dict[str, list[str]] = {}
    for node in network.nodes:
        if isinstance(node, str):
            spellings.setdefault(spelling(node), []).append(node)
    if alike := ["/".join(names) for names in spellings.values() if len(names) > 1]:
        source.doubt(f"these are read as different nodes, though spelt alike: {some(alike, SHOWN)}")
    if totals := [names[0] for names in spellings.values() if TOTALS.fullmatch(names[0])]:
        source.doubt(f"{some(totals, SHOWN)} is read as a node, but may be a row of totals")


def review_closed(
    source: NetworkSource, network: Network, open_links: bool, remedy: str
) -> Network:
    """Name the links that a capacity of 0 closes for good, or else open them."""
    closed = network.capacity == 0
    if network.expansion_cost is not None:
        closed &= np.isinf(network.expansion_cost)
    if not closed.any():
        return network
    limits = np.unique(network.bundle[closed])
    examples = [
        describe_arcs(network, np.flatnonzero(network.bundle == k).tolist()) for k in limits[:SHOWN]
    ]
    listed = ", ".join(examples) + ", ..." * (len(limits) > SHOWN)
    links = f"{counted(len(limits), 'link')} with a capacity of 0"
    if not open_links:
        source.note(f"closed {links}: {listed} (to open them, give {remedy})")
        return network
    source.note(f"opened {links}, without a limit: {listed}")
    bundle = np.where(closed, -1, network.bundle).astype(np.int32)
    kept, bundle[bundle >= 0] = np.unique(bundle[bundle >= 0], return_inverse=True)
    return derived(
        network,
        capacity=np.where(closed, np.inf, network.capacity),
        bundle=bundle,
        bundle_capacity=network.bundle_capacity[kept],
    )
