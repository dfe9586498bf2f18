"""`advise`: from a case to one recommended design, with its business case and each firm's share."""
