"""A project: all the work in the window, as one file. docs/formats.md describes the format.

contents  what a project holds
encoding  that as JSON and as files beside it, and back
archive   those in a ZIP file, or in a folder
recovery  the folder that outlives a crash
keeper    saving and opening at the user's wish, and the recent projects
"""
