"""Queries whose step bounds stay out of the arena: backward sweeps, and column generation over their tables."""
