"""The models that users state, each turned into a problem with pairs."""
