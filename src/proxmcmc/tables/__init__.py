"""Files and data frames become checked numbers with names: one reader, and one encoder."""
