"""Private. The step protocol, the registry, and one thin module per step and engine."""
