"""Stand-ins for the outside services, on loopback. Each is a context manager with `url` and `settings()`."""
