"""`vitamon-lite`: frames -> `grid` -> `network` -> `candidates` -> rhythm -> `confidence` -> beats."""
