"""Private. The settings' models; each option is defined once."""
