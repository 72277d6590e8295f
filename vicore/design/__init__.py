"""Terms laid side by side: from a table to a design matrix, by an encoding that is frozen at the fit."""
