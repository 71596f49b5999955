"""JANI: `reader.py` turns a file into a network, and `properties.py` its properties into queries."""
