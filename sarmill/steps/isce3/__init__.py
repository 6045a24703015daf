"""The `isce3` engine: s1reader and ISCE3 compute the layers, and the other steps are the native engine's."""
