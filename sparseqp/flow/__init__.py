"""Multicommodity flows: networks, their files, and methods that use their structure."""

from sparseqp.flow.arcnode import build_lp
from sparseqp.flow.builders import from_networkx, generate
from sparseqp.flow.network import Network
from sparseqp.flow.readers import read
from sparseqp.flow.result import FlowResult
from sparseqp.flow.solver import solve

__all__ = ["FlowResult", "Network", "build_lp", "from_networkx", "generate", "read", "solve"]
