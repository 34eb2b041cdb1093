"""What runs, sweeps and comparisons found, with no tables, plots or files."""
