"""The paper's experiments: seeded trials that give tables, and the figures drawn from them."""
