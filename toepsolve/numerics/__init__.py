"""What knows no family: the Matrix and Method protocols, convolution, scaling, determinants,
condition estimates and polynomials.
"""
