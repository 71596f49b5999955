"""Proving claims over all small models."""
