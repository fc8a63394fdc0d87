"""Why figures cannot be relied on: the checks, and the one piece of code that hands out their findings.

To add a doubt, write a check that yields a `Finding` and list it in `checks.py`.
"""
