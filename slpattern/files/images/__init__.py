"""Photographs and videos."""
