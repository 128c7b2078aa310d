from harness import ros  # noqa: F401  (a fixture)
