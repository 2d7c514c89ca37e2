"""From triangles as files hold them to closed shells: welded, each counted once, and wound one way.

A mesh that is closed already keeps its vertices exactly. An open one is changed only if repair is asked for, and that
is a best guess at what was meant. Read `closing.py` first; `topology.py` defines sides, patches and components.
"""
