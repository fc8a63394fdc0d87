"""What the book should be, worked out from docs/reference/RULES.md.

Nothing in this package imports the product.
"""
