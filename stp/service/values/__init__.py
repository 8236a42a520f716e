"""The service passes these typed values about.

Most are also stored as JSON, so a field keeps its name, and a new field needs a default for the rows that lack it.
"""
