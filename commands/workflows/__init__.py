"""The writes that are not imports, such as a reconciliation or a close."""
