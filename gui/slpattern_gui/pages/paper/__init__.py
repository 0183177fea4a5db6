"""The page of the paper: Tirkel and Hall, "Matrix Construction Using Cyclic Shifts of a Column".

page          puts the parts together, has the paper's examples, and makes an array the pattern
family_panel  the array's family and parameters
tab           what the tabs have in common
construction  the column, the shift sequence, and the array that they make
differences   the table of differences
correlation   the auto- and cross-correlation
windows       where a window of two columns lies
unfolding     the array as one long sequence
watermark     a message in an image, and its peaks
"""
