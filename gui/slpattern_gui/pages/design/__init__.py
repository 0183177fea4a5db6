"""The Design page.

page             puts the parts together, and makes the spec
placement_form   the paper, screen or projector, and the cells
family_panel     the array's family and parameters
certificate_box  what is proven of the pattern
inspector        the pattern
array_tabs       the array's plain matrix, and its correlations
"""
