"""The engine for asynchronous update. A leaf of its search is one Markov chain, whose score is a rational."""
