"""Markov decision processes with exact probabilities, and the ways to build one."""
