"""The Newton system of networks that are joined by side rows, solved network by network."""
