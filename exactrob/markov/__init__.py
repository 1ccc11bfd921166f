"""One network under asynchronous update, as a Markov chain."""
