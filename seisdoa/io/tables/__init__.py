"""Tables in text files, workbooks and DataFrames, read as people write them."""
