"""An exhaustive search of the real zone controller's states, among small models of the rest."""
