"""The `components` engine: GenCons as a model counter does it (Sang et al. 2004; Lagniez and Marquis 2017).

It simulates in three values, splits only cells that the verdict needs, multiplies what falls apart, and caches it.
"""
