"""What the machine offers: memory, cores, and a place for compiled code."""
