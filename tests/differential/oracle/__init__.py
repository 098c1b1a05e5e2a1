"""Where the poles of one member lie, worked out from the lines that the user typed.

The lines run again with stand-ins for the names of the library, and with an exact number for each
element. Nothing here imports the package under test. NumPy and python-control are the real ones,
so what they round before the library sees it is rounded here too.
"""
