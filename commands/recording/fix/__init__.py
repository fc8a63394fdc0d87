"""What only FIX messages need in a write: finding the trade that a message means."""
