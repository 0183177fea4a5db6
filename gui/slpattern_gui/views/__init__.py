"""Widgets that show pictures, patterns and clouds."""
