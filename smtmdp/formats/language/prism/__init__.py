"""The PRISM language: `read` turns a file into a network."""

from smtmdp.formats.language.prism.reader import read

__all__ = ["read"]
