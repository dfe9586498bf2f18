"""Two-stage linear programs, solved whole or by decomposition. Nothing here knows of energy."""
