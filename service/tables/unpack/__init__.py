"""The first stage: compressed bytes are unpacked, and text in any encoding becomes UTF-8."""
