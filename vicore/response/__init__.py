"""The mathematics of one row: links, families and estimating equations. It knows no matrices."""
