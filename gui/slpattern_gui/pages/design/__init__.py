"""The Design page.

page             puts the parts together, and makes the spec
placement_form   the paper, screen or projector, and the cells
certificate_box  what is proven of the pattern
inspector        the pattern
"""
