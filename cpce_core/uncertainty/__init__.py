"""How far a filled cell, or a risk figure that rests on it, can be trusted."""
