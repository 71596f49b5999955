"""Whether two files hold the same model."""
