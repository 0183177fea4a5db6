"""Arrays in files.

matrices   loading and saving, in any format
tables     lines of numbers
entries    one of those numbers
printouts  arrays as programs print them
pictures   the plain matrix as a PNG
"""
