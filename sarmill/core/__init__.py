"""Private. Errors, files and threads, as every layer needs them."""
