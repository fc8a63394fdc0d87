"""Venues, calendars, OSI symbols and the arithmetic of K."""
