"""Multicommodity flows: networks, their files, and methods that use their structure."""

import sys

from sparseqp.flow.io.readers import read
from sparseqp.flow.model.arcnode import build_lp
from sparseqp.flow.model.builders import from_networkx, generate
from sparseqp.flow.model.network import Network
from sparseqp.flow.result import FlowResult
from sparseqp.flow.solver import solve

__all__ = ["FlowResult", "Network", "build_lp", "from_networkx", "generate", "read", "solve"]

# Pickles of release 0.1.0 name these modules without their folders.
for _moved in ("model.network", "model.inputs", "model.decompose", "proof.check"):
    sys.modules[f"{__name__}.{_moved.partition('.')[2]}"] = sys.modules[f"{__name__}.{_moved}"]
