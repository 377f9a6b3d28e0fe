"""What the penalty method, branching and the applications share: pairs, boxes, the best point."""
