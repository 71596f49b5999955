"""Queries: their syntax, their meaning, and the value of their state expressions on a model."""
