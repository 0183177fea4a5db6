"""A page for each job, and the parts that only one page has."""
