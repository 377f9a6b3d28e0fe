"""The network, its commodities and objectives, and its arc-node and path forms."""
