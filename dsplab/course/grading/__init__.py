"""``dsplab grade``: from the files that a class handed in to its marks and feedback.

The processes that run students' code import this package, so it imports nothing itself.
"""
