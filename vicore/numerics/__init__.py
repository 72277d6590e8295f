"""Array types, small linear algebra, hashes and threads."""
