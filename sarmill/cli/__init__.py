"""Private. The commands: parse, call, print.

- `main` gathers the commands. `options`, `usage` and `console` hold their shared flags, help and printing.
- Making products: `run` and `demo`, through `launch`. Production: `operations` and `search`.
- Working with products: `files`, `compare`, `export` and `mosaic`.
- The catalog: `catalog` and `upkeep`. The installation itself: `installation`.
"""
