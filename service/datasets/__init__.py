"""Stored tables: a Parquet file and a row in the database each."""
