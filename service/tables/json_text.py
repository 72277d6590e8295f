from service.tables import check_json_size

__all__ = ["check_json_size"]
