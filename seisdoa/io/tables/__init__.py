"""Read tables from text files, workbooks and DataFrames."""
