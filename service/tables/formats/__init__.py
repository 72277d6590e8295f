"""The second stage: the format is detected, and its file here turns the bytes into blocks of raw cells."""
