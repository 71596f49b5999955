"""The arena: a model and a query compiled to one priority per state and closed targets."""
