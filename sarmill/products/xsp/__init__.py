"""Ifremer's Level-1B XSP: its layout, name, writer, checks and quick-look."""
