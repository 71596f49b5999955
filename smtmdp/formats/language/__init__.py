"""Models that are written as programs: the PRISM language and JANI."""
