"""The sparse engine: graph algorithms for the games, and column generation for the linear systems."""
