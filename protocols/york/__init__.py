"""York chillers, through the ASCII terminal of a York Talk XL translator."""
