"""The desktop program, which `slpattern gui` starts. Nothing in this package is public API."""
