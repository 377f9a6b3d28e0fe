#!/usr/bin/env python3
"""Plan a power system with storage in PyPSA, with sparseqp and with each method of HiGHS.

python scripts/power_system.py --hours 2190

It needs `pip install pypsa "highspy[extras]"`. Weather and demand come from a seed. Times are CPU
seconds on one thread, from the built linopy model to its solution.
"""

import argparse
import logging
import time

import highspy
import numpy as np
import pypsa

from sparseqp.interfaces import solve_linopy

HIGHS_METHODS = {
    "simplex": {"solver": "simplex"},
    "ipx": {"solver": "ipx", "run_crossover": "off"},
    "hipo": {"solver": "hipo", "run_crossover": "off"},
}


def power_system(hours: int, buses: int) -> pypsa.Network:
    """A ring of buses that may each build wind, solar, gas, batteries and lines."""
    rng, hour = np.random.default_rng(0), np.arange(hours)
    day, share_of_year = np.sin(2 * np.pi * (hour - 6) / 24), hours / 8760
    network = pypsa.Network(snapshots=hour)
    network.add("Carrier", ["AC", "wind", "solar", "gas", "battery"])
    names = network.add("Bus", [f"bus {k}" for k in range(buses)], return_names=True)
    for bus, neighbour in zip(names, np.roll(names, 1), strict=True):
        weather = np.convolve(rng.normal(size=hours + 47), np.hanning(48), "valid") / 4
        demand = rng.uniform(500, 1500) * (1 + 0.25 * day + 0.05 * rng.normal(size=hours))
        network.add("Load", f"{bus} demand", bus=bus, p_set=demand)
        for carrier, capital_cost, marginal_cost, availability in (
            ("wind", 110_000, 0.5, np.clip(0.35 + 0.25 * weather, 0, 1)),
            ("solar", 45_000, 0.1, np.maximum(day, 0) * rng.uniform(0.3, 0.9, hours)),
            ("gas", 50_000, 160, 1),
        ):
            network.add(
                "Generator",
                f"{bus} {carrier}",
                bus=bus,
                carrier=carrier,
                p_nom_extendable=True,
                p_max_pu=availability,
                capital_cost=capital_cost * share_of_year,
                marginal_cost=marginal_cost,
            )
        network.add(
            "StorageUnit",
            f"{bus} battery",
            bus=bus,
            carrier="battery",
            p_nom_extendable=True,
            max_hours=6,
            efficiency_store=0.95,
            efficiency_dispatch=0.95,
            cyclic_state_of_charge=True,
            capital_cost=70_000 * share_of_year,
        )
        network.add(
            "Line",
            f"{bus} line",
            bus0=bus,
            bus1=neighbour,
            x=0.1,
            r=0.01,
            s_nom_extendable=True,
            capital_cost=20_000 * share_of_year,
        )
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=int, default=2190)
    parser.add_argument("--buses", type=int, default=4)
    parser.add_argument("--time-limit", type=float, default=600, help="seconds for each solver")
    parser.add_argument("--highs", nargs="*", choices=HIGHS_METHODS, default=[*HIGHS_METHODS])
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    network = power_system(args.hours, args.buses)
    model = network.optimize.create_model(include_objective_constant=False)
    print(f"{model.nvars:,} variables, {model.ncons:,} rows")
    limits = {"threads": 1, "time_limit": args.time_limit}

    def report(name: str, began: float) -> None:
        seconds, outcome = time.process_time() - began, model.termination_condition
        print(f"{name:14} {seconds:7.1f} s  {outcome:11} {model.objective.value:.10g}", flush=True)

    began = time.process_time()
    solve_linopy(model, **limits)
    report("sparseqp", began)
    network.optimize.assign_solution()
    network.optimize.assign_duals()
    network.optimize.post_processing()
    for name in args.highs:
        # linopy ignores a refused option, and would time the default method under this name.
        if highspy.Highs().setOptionValue("solver", name) != highspy.HighsStatus.kOk:
            continue
        began, options = time.process_time(), HIGHS_METHODS[name]
        model.solve("highs", io_api="direct", output_flag=False, **options, **limits)
        report(f"HiGHS {name}", began)
    print(f"batteries: {network.storage_units.p_nom_opt.sum():,.0f} MW")
    print(f"mean price: {network.buses_t.marginal_price.to_numpy().mean():.2f} per MWh")


if __name__ == "__main__":
    main()
