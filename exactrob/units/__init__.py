"""One threshold unit at a time: its inequalities, its cells, and how to weigh them."""
