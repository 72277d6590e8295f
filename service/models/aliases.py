"""Names that stand for models."""

import re
import time

from sqlalchemy import Connection

from service.db.engine import upsert
from service.db.tables import aliases
from vicore.errors import invalid_spec
from vicore.names import quote

# What an alias and an id have in common. Anything else in a path names nothing, and never reaches a query.
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}")
ROUTES = {"import"}


def is_id(name: str) -> bool:
    return name.startswith("m_")


def check_alias(name: str) -> None:
    if not NAME.fullmatch(name):
        rule = "Use up to 100 ASCII letters, digits, '_', '.' and '-', starting with a letter or a digit."
    elif is_id(name):
        rule = "It would look like a model's id; choose one that does not start with 'm_'."
    elif name in ROUTES:
        rule = f"/models/{name} is a route; choose another name."
    else:
        return
    raise invalid_spec("alias", f"{quote(name)} cannot be an alias. {rule}")


def point_alias(connection: Connection, name: str, model_id: str) -> None:
    """Create the alias, or switch it in one step."""
    check_alias(name)
    upsert(connection, aliases, name=name, model_id=model_id, updated_at=time.time())
