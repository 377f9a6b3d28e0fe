#!/usr/bin/env python3
"""Study a network through the Python interface: how much demand fits, at what cost, and where not.

python scripts/solve_flow.py                    # the example network
python scripts/solve_flow.py SiouxFalls_net.tntp
"""

import argparse
import sys
from pathlib import Path

from sparseqp import InputError, flow

EXAMPLE = Path(__file__).parents[1] / "datasets" / "examples" / "freight_arcs.csv"


def study(network: flow.Network) -> bool:
    most = flow.solve(network, "max-concurrent")
    print(f"{network}\n{most.objective:.2%} of the demand fits ({most.status})")
    scale = min(1.0, 0.99 * most.objective)
    result = flow.solve(network, demand_scale=scale)
    print(f"\nThe cheapest way to carry {scale:.2%} of it:\n{result}\n")
    for limit in result.bottlenecks()[:5]:
        print(f"more capacity on {limit.name} saves up to {limit.price:.4g} a unit")
    if result.routed.any():
        largest = int(result.routed.argmax())
        print(f"\nThe paths of {network.commodity_name(largest)}:")
        for path in result.paths(largest):
            print(f"{path.amount:12.6g}  {' > '.join(map(str, path.nodes))}")
    return result.status == "optimal"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", default=EXAMPLE, help="any file of a network")
    try:
        sys.exit(0 if study(flow.read(parser.parse_args().file)) else 1)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
