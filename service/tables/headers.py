from service.tables import tidy

__all__ = ["tidy"]
