"""The cases that tools/benchmark times."""
