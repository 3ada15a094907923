"""What knows no family: norms, products, transposes and the transform."""
