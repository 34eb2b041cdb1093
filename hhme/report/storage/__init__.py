"""Writing results to files and folders, and reading them back."""
