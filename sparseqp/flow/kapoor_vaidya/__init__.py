"""Part 2 of Kapoor and Vaidya (1986): Karmarkar's projective method for multicommodity flows."""
