"""A torch module of the user's own as an agent's network."""
