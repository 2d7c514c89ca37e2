"""Models as JSON, exactly: what is loaded is the same set that was saved, to the last bit.

A document is a flat list of nodes, each of which refers only to earlier ones. A node is a set, a field, a primitive or
a body. Loading runs nothing from the file, and builds only the classes in `kinds.py`. A file of any released version
loads for ever, but an older berncsg does not load a newer version. Read `writer.py` first.
"""
