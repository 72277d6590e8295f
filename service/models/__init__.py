"""Stored models, with their versions, their observed rows and the aliases that name them."""
