"""Every picture, colour scale and chart, from plain arrays. The desktop program shows the same ones."""
