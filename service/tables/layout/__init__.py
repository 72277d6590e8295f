"""The third stage, for delimited text and sheets: which row is the header, and which rows are no data."""
