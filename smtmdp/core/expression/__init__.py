"""The one exact, typed expression language of models and queries."""
