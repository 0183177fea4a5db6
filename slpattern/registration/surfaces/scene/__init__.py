"""What in a scan is the subject.

backdrop  walls and tables
bodies    things that are told apart by gaps and creases
layout    a reference as its planes and bodies, and which of them stayed in place
subject   the choice among them
"""
