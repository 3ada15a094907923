"""Methods for a full matrix, after Porsani and Ulrych, and the LAPACK fallbacks of every family."""
