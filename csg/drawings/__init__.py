"""From the contours of a drawing to a profile.

Contours may overlap, touch and cross themselves; a fill rule says what is inside. Lines, arcs and curves stay what they
are, and are cut where they truly cross. Which of them cross is decided on chords within 1/50,000 of each contour's
size, so a sliver or a gap between curves that is thinner than that may be lost. Read `filling.py` first; `curves.py`
says how a curve is stored.
"""
