"""Judging other implementations: their strategies, and their answers."""
