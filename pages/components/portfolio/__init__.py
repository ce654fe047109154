"""The Portfolio page: the weights, and what follows from them."""
