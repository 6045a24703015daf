"""Private. The commands: parse, call, print."""
