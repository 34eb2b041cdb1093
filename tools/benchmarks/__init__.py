"""The works that tools/benchmark times."""
