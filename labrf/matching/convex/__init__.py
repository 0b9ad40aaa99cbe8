"""Broadband matching as a convex problem (Bose, Martínez and Olivi).

Frequency is scaled by the centre of the bands and impedance by 50 ohm. Polynomials are real and
their coefficients rise; x = ω² = -s², and p*(s) = p(-s).
"""
