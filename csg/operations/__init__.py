"""The public operations that make new sets from old: profiles and sweeps, patterns, Booleans, offsets and fillets.

Each checks a user's arguments, and gives the simplest body that is exactly the result; failing that, a general body or
an implicit form. Most do no geometry until the set is meshed or queried. Fillets, open shells and thickened sheets are
the exceptions, and facet their operands at once. `patterns.py` is the shortest example.
"""
