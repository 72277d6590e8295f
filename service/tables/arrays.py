from vicore.columns.arrow import from_numpy, from_strings, is_true, present, string_parts, view, whole

__all__ = ["from_numpy", "from_strings", "is_true", "present", "string_parts", "view", "whole"]
