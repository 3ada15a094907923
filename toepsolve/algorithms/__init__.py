"""One method a file, in a folder for each family. A method solves; it does not check."""
