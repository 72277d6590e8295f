"""Versions held in memory. A version never changes, and which one is current is always asked afresh."""

import asyncio
from collections import OrderedDict

from sqlalchemy import bindparam, select
from starlette.requests import Request

from service.db.tables import aliases, models
from service.models.aliases import NAME, is_id
from service.models.history import RECENT_VERSIONS, check_kept, load_version
from service.models.store import Version, find_model, load_current, no_model
from service.web.context import Context, context_of

POINTERS = select(models.c.id, models.c.version)
POINTER_BY_ID = POINTERS.where(models.c.id == bindparam("key"))
POINTER_BY_ALIAS = POINTERS.join_from(models, aliases).where(aliases.c.name == bindparam("key"))


def footprint(version: Version) -> int:
    """Roughly: unpacked, and with what predictions derive from it."""
    return 5 * version.size + 20_000


class ModelCache:
    """Use it from the event loop only."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._room = context.settings.model_cache_bytes
        # A model's newest version has the number None, so that each observe replaces it.
        self._held: OrderedDict[tuple[str, int | None], Version] = OrderedDict()
        self._loading: dict[tuple[str, int], asyncio.Task[Version]] = {}

    async def locate(self, name: str) -> tuple[str, int]:
        """The id and the current version's number of the model that an id or an alias names."""
        query = POINTER_BY_ID if is_id(name) else POINTER_BY_ALIAS
        if NAME.fullmatch(name) and (found := await self._context.lookups.first(query, name)):
            return found[0], found[1]
        raise no_model(name)

    def newest(self, model_id: str) -> Version | None:
        """The newest that this process has seen, which other processes may have overtaken."""
        return self._get((model_id, None))

    async def current(self, model_id: str, at_least: int) -> Version:
        held = self.newest(model_id)
        if held and held.number >= at_least:
            return held
        key = (model_id, at_least)
        if key not in self._loading:
            self._loading[key] = asyncio.create_task(self._context.db.reading(load_current, model_id))
            self._loading[key].add_done_callback(lambda _: self._loading.pop(key))
        version = await asyncio.shield(self._loading[key])
        self.remember(version)
        return version

    async def numbered(self, model_id: str, number: int, latest: int) -> Version:
        db = self._context.db
        held = self.newest(model_id)
        if not held or held.number != number:
            held = self._get((model_id, number))
        if held is None:
            held = await db.reading(load_version, model_id, number)
            self._put((model_id, number), held)
        elif number <= latest - RECENT_VERSIONS:
            await db.reading(
                lambda connection: check_kept(connection, find_model(connection, model_id), number)
            )
        return held

    def remember(self, version: Version) -> None:
        held = self.newest(version.model_id)
        if held is None or held.number < version.number:
            self._put((version.model_id, None), version)

    def forget(self, model_id: str) -> None:
        for key in [key for key in self._held if key[0] == model_id]:
            self._room += footprint(self._held.pop(key))

    def _get(self, key: tuple[str, int | None]) -> Version | None:
        if held := self._held.get(key):
            self._held.move_to_end(key)
        return held

    def _put(self, key: tuple[str, int | None], version: Version) -> None:
        if replaced := self._held.pop(key, None):
            self._room += footprint(replaced)
        self._held[key] = version
        self._room -= footprint(version)
        while self._room < 0 and len(self._held) > 1:
            self._room += footprint(self._held.popitem(last=False)[1])


async def version_for(request: Request, name: str, number: int | None = None) -> Version:
    """A version of the model that an id or an alias names; by default, the current one."""
    cache = context_of(request).part(ModelCache)
    model_id, latest = await cache.locate(name)
    return await (
        cache.current(model_id, latest) if number is None else cache.numbered(model_id, number, latest)
    )
