"""Models that a release fitted on typed columns, under its own conversions, predict as they did."""

from pathlib import Path

import pytest

import vicore
import vifit_client
from tests.tables.stored import table
from tests.tables.stored.table import TABLE

FOLDER = Path(table.__file__).parent


def test_from_the_library():
    model = vicore.Model.from_json((FOLDER / "library.json").read_bytes())
    assert model.predict(TABLE).mean == pytest.approx(TABLE.y, abs=1e-8)
    assert model.update(TABLE).coef == pytest.approx(model.coef)


def test_from_the_client(direct):
    model = direct.import_model((FOLDER / "client.json").read_bytes())
    predictions = direct.predict(model, TABLE)
    assert predictions.means == pytest.approx(list(TABLE.y), abs=1e-8)
    assert [notice.code for notice in predictions.notices] == ["read_as_number"]
    assert direct.predict(model, TABLE.iloc[37]).means == pytest.approx([37])
    direct.observe(model, TABLE)
    assert direct.get_model(model).coef == pytest.approx(model.coef)
    with pytest.raises(vifit_client.InvalidDataError, match="durations where a number"):
        direct.predict(model, TABLE.to_parquet())
