"""Judging a strategy that was made elsewhere: reading it, and evaluating the chain that it induces."""
