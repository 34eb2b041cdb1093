"""The hooks that plugins implement, and the register of what they add."""
