"""A network as a picture: what is drawn, where it stands, how the edges run, and the ink.

Points are complex numbers, in CSS pixels, with y downward.
"""
