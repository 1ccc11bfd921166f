"""The network and its mutating weights."""
