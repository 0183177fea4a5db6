"""Patterns: their symbols, look, design and certificate, and their place on paper or a screen."""
