"""Files, standard input and typed numbers to arrays. reader.py is the way in."""
