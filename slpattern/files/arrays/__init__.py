"""Arrays in files.

matrices  loading and saving, in any format
tables    lines of numbers
pictures  the plain matrix and its correlation
"""
