"""The science of the static layers."""
