"""The subcommands of the command line, which `api/_cli.py` lists and calls.

Each is a module with `configure(parser)`, which adds its flags, and `run(arguments)`, which prints its result or raises
`Error`. Their flags are public and must keep working; the wording of what they print is not. `mesh.py` is the shortest,
and `inputs.py` has the INPUT that those on models share.
"""
