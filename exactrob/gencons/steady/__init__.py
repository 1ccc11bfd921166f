"""The `steady` engine: every initial state must be a fixed point. That is a product over the genes."""
