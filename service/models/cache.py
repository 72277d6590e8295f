"""Versions held in memory. A version never changes, and which one is current is always asked afresh."""

import asyncio
from collections import OrderedDict

from sqlalchemy import bindparam, select
from starlette.requests import Request

from service.db.tables import aliases, models
from service.models.aliases import NAME, is_id
from service.models.history import load_version
from service.models.marks import Mark
from service.models.store import EXISTS, HEADS, Head, Version, load_current, mark_of, no_model
from service.web.context import Context, context_of
from service.web.pages import Paging
from vicore.errors import Error

POINTERS = select(models.c.id, models.c.version, models.c.stamp).where(EXISTS)
POINTER_BY_ID = POINTERS.where(models.c.id == bindparam("key"))
POINTER_BY_ALIAS = POINTERS.join_from(models, aliases).where(aliases.c.name == bindparam("key"))
PAGE_STATE_BYTES = 32 * 2**20


class ModelCache:
    """Use it from the event loop only."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._room = context.settings.model_cache_bytes
        # A model's newest version has the number None, so that each observe replaces it.
        self._held: OrderedDict[tuple[str, int | None], Version] = OrderedDict()
        self._loading: dict[str, asyncio.Task[Version]] = {}
        # For each older version that is held: a current version under which it was found to be kept.
        self._checked: dict[tuple[str, int | None], Mark] = {}

    async def locate(self, name: str) -> tuple[str, Mark]:
        """The id and the current version's mark of the model that an id or an alias names."""
        query = POINTER_BY_ID if is_id(name) else POINTER_BY_ALIAS
        if NAME.fullmatch(name) and (found := await self._context.lookups.first(query, name)):
            return found[0], Mark(found[1], found[2])
        raise no_model(name)

    def newest(self, model_id: str) -> Version | None:
        """The newest that this process has seen, which others may have overtaken, or the database lost."""
        return self._get((model_id, None))

    async def current(self, model_id: str, mark: Mark) -> Version:
        """The version that was current a moment ago, or one that has become so since."""
        if (held := self.newest(model_id)) and held.mark == mark:
            return held
        # A load that is under way may bring an earlier version, but the next one can start from that.
        if (loading := self._loading.get(model_id)) and (await asyncio.shield(loading)).mark == mark:
            return loading.result()
        if model_id not in self._loading:
            self._loading[model_id] = asyncio.create_task(self._load(model_id))
        return await asyncio.shield(self._loading[model_id])

    async def _load(self, model_id: str) -> Version:
        try:
            held = self.newest(model_id)
            version = await self._context.db.reading(load_current, model_id, held)
            self.remember(version, held)
            return version
        finally:
            del self._loading[model_id]

    async def numbered(self, model_id: str, number: int, latest: Mark) -> Version:
        if number == latest.number and (version := await self.current(model_id, latest)).number == number:
            return version
        key = (model_id, number)
        if (held := self._get(key)) and self._checked[key] == latest:
            return held
        version = await self._context.db.reading(
            load_version, model_id, number, held or self.newest(model_id)
        )
        self._put(key, version)
        self._checked[key] = latest
        return version

    async def page(self, page: Paging) -> tuple[list[tuple[Head, Version]], str | None]:
        """Current versions, newest model first, and the next page's cursor. Wide models end a page early."""
        db = self._context.db
        heads, cursor = await db.reading(page.fetch, HEADS, models.c.id)
        found: list[tuple[Head, Version]] = []
        for head in heads:
            if sum(version.size for _, version in found) > PAGE_STATE_BYTES:
                return found, found[-1][0].id
            # A model may be deleted while the page is being made.
            try:
                # A list should not push out the models in use, for ones that are quick to load.
                cached = head.is_large or (head.id, None) in self._held
                load = self.current(head.id, mark_of(head)) if cached else db.reading(load_current, head.id)
                found.append((head, await load))
            except Error as error:
                if error.code != "not_found":
                    raise
        return found, cursor

    def remember(self, version: Version, instead_of: Version | None = None) -> None:
        """`instead_of` was held before `version` was known to be current, so it goes whatever its number."""
        held = self.newest(version.model_id)
        if held is None or held is instead_of or held.number < version.number:
            self._put((version.model_id, None), version)

    def forget(self, model_id: str) -> None:
        for key in [key for key in self._held if key[0] == model_id]:
            self._drop(key)

    def _footprint(self, version: Version) -> int:
        """Unpacked, with what predictions derive. Capped, so that no one model pushes out all the others."""
        return min(5 * version.size, self._context.settings.model_cache_bytes // 3) + 20_000

    def _get(self, key: tuple[str, int | None]) -> Version | None:
        if held := self._held.get(key):
            self._held.move_to_end(key)
        return held

    def _put(self, key: tuple[str, int | None], version: Version) -> None:
        self._drop(key)
        self._held[key] = version
        self._room -= self._footprint(version)
        while self._room < 0 and len(self._held) > 1:
            self._drop(next(iter(self._held)))

    def _drop(self, key: tuple[str, int | None]) -> None:
        self._checked.pop(key, None)
        if dropped := self._held.pop(key, None):
            self._room += self._footprint(dropped)


async def version_for(request: Request, name: str, number: int | None = None) -> Version:
    """A version of the model that an id or an alias names; by default, the current one."""
    if number is not None and request.scope.get("key_scope") == "predict":
        raise Error("forbidden", "This key may predict only from the current version. Leave `_version` out.")
    cache = context_of(request).part(ModelCache)
    model_id, latest = await cache.locate(name)
    return await (
        cache.current(model_id, latest) if number is None else cache.numbered(model_id, number, latest)
    )
