"""Links that may be used in both directions, as arcs."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from sparseqp.flow.io.readers.source import NetworkSource
from sparseqp.flow.model.network import BACK
from sparseqp.model.arrays import Indices, Mask

UNDIRECTED, BIDIRECTED, DIRECTED = "undirected", "bidirected", "directed"
LINK_MODELS = {
    UNDIRECTED: "both directions share one capacity",
    BIDIRECTED: "each direction has the whole capacity",
    DIRECTED: "each is one arc",
}


def as_arcs(
    source: NetworkSource,
    ends: Sequence[tuple[str, str]],
    two_way: Mask,
    model: str,
    names: Sequence[str] | None,
    bundle: Sequence[str | None] | None = None,
) -> tuple[Indices, dict[str, Any]]:
    """The link of each arc, and the arguments of `Network` that place the arcs.

    A two-way link gives two arcs in a row, which share a capacity unless ``model`` is bidirected.
    """
    link = np.arange(len(ends)).repeat(1 + two_way)
    arcs = list(zip(link.tolist(), (np.diff(link, prepend=-1) == 0).tolist(), strict=True))
    both = {ends[k] for k in np.flatnonzero(two_way).tolist()}
    if twice := sorted((a, b) for a, b in both if a < b and (b, a) in both):
        source.doubt(
            f"both directions are listed between {len(twice):,} of the pairs of nodes, such as "
            f"{twice[0][0]} and {twice[0][1]}, yet each is read as a two-way link, which doubles "
            f"the capacity (see --link-model {DIRECTED})"
        )

    def limit(k: int, back: bool) -> Hashable:
        return (bundle[k] if bundle else None) or k, back and model == BIDIRECTED

    return link, {
        "tail": [ends[k][back] for k, back in arcs],
        "head": [ends[k][not back] for k, back in arcs],
        "bundle": [limit(k, back) for k, back in arcs],
        "arc_names": [names[k] + BACK * back for k, back in arcs] if names else None,
    }
