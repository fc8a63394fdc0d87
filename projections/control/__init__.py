"""The day's review and the period's end: status, sign-off, restatements and the auditor's pack."""
