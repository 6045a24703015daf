"""Private. Per product: its layout, its name, its writer and its checks."""
