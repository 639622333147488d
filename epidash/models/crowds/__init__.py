"""The people of the spatial model: where they stand, and what happens to them."""
