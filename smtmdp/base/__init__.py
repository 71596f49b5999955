"""The ground that everything stands on: errors, limits, the clock, files, exact numbers and quoting."""
