"""The one object that users hold, over the layers that do the work."""
