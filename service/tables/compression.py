from service.tables import GZIP_MAGIC, Inflater

__all__ = ["GZIP_MAGIC", "Inflater"]
