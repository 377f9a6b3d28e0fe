"""Multicommodity flows: networks, their files, and methods that use their structure."""

from sparseqp.flow.network import Network
from sparseqp.flow.readers import read

__all__ = ["Network", "read"]
