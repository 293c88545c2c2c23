"""`track`: from a solved flow to the fates of the particles in it."""
