"""An exact event-driven simulation of any model, and its comparison with the ODE."""
