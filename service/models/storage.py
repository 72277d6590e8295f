"""How much a model has stored."""

from sqlalchemy import Connection, func, select

from service.db.tables import SNAPSHOTS, datasets, models, snapshots, versions
from service.models.schemas import Answer
from service.models.store import find_model
from vicore.spec.records import about


class Storage(Answer):
    """What a model has stored."""

    n_versions: int = about("The entries in its log of versions.", 1200)
    n_rows: int = about("The observed rows that are stored, those that a rollback undid included.", 48_000)
    rows_bytes: int = about("The size of those rows.", 2_100_000)
    states_bytes: int = about("The size of its current state and its snapshots.", 96_000)
    dataset_bytes: int = about("The size of the table that it was fitted on, which models may share.", 81_000)


def measure(connection: Connection, name: str) -> Storage:
    head = find_model(connection, name)
    rows = func.sum(versions.c.n_accepted + versions.c.n_dropped).filter(versions.c.batch.is_not(None))
    n_versions, n_rows = connection.execute(
        select(func.count(), rows).where(versions.c.model_id == head.id)
    ).one()
    states = [select(func.length(models.c.state)).filter_by(id=head.id)] + [
        select(func.sum(func.length(column))).filter_by(model_id=head.id)
        for column in (snapshots.c.state, SNAPSHOTS.table.c.data)
    ]
    return Storage(
        model_id=head.id,
        version=head.version,
        n_versions=n_versions,
        n_rows=int(n_rows or 0),
        rows_bytes=head.batch_bytes,
        states_bytes=sum(int(connection.scalar(query) or 0) for query in states),
        dataset_bytes=connection.scalar(select(datasets.c.n_bytes).filter_by(id=head.dataset_id)) or 0,
    )
