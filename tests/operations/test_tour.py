"""A short use of every dependency through a real server, which `.ci/lowest` runs on their oldest versions."""

import io
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose

from tests.operations.jobs import LARGE, TWO_SIZES, as_csv, estimates, expect, least_squares, post_fit, rows

pytestmark = pytest.mark.slow
PATIENT = {"Prefer": "wait=100"}


def as_workbook(table):
    """The least that a reader takes for xlsx, so that the tour needs no library to write one."""
    head = "".join(f'<c t="inlineStr"><is><t>{name}</t></is></c>' for name in table)
    lines = [head, *("".join(f"<c><v>{v}</v></c>" for v in row) for row in zip(*table.values(), strict=True))]
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    parts = {
        "_rels/.rels": f'<Relationships><Relationship Id="w" Type="{kind}/officeDocument" '
        'Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook xmlns:r="{kind}"><sheets><sheet name="A" r:id="s"/></sheets>'
        "</workbook>",
        "xl/_rels/workbook.xml.rels": f'<Relationships><Relationship Id="s" Type="{kind}/worksheet" '
        'Target="worksheets/sheet1.xml"/></Relationships>',
        "xl/worksheets/sheet1.xml": f"<worksheet><sheetData><row>{'</row><row>'.join(lines)}</row>"
        "</sheetData></worksheet>",
    }
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return file.getvalue()


def test_two_workers_fit_learn_report_and_stop(start_server):
    server = start_server(workers=2, api_key="key", **TWO_SIZES)
    api, tables = server.client, [rows(LARGE), *(rows(seed=seed) for seed in range(1, 4))]
    expect(post_fit(api, tables[0], headers=PATIENT, alias="m"), 201)
    pq.write_table(pa.table(tables[1]), parquet := io.BytesIO())
    for file in (parquet.getvalue(), as_csv(tables[2]), as_workbook(tables[3])):
        expect(api.post("/models/m/observe", files={"file": file}), 200)
    refitted = expect(api.post("/models/m/refit", headers=PATIENT), 201)["model"]
    assert_allclose(estimates(refitted), least_squares(*tables), rtol=1e-9)

    table = rows(200) | {"g": [f"g{number % 10}" for number in range(200)]}
    for formula in ("y ~ s(x, shape='increasing')", "y ~ x + (1 | g)"):
        path = "/models/" + expect(post_fit(api, table, {"formula": formula}, PATIENT), 201)["model_id"]
        expect(api.post(f"{path}/observe", json={"data": table}), 200)
        mean = expect(api.get(f"{path}/predict?x=1&g=g1"), 200)["predictions"][0]["mean"]
        assert mean == pytest.approx(3, abs=0.6)
        assert "<svg" in api.get(f"{path}/report").text
        expect(api.post("/models/import", content=api.get(f"{path}/export").content), 201)
        expect(api.delete(path), 204)

    assert "vifit_rows_observed_total 550" in api.get("/metrics").text
    for page in ("/", "/docs", "/openapi.json", "/readyz"):
        assert api.get(page).status_code == 200
    expect(api.get("/models?limit=0"), 422)
    expect(api.put("/models"), 405)
    for command in (["--help"], ["keys", "list"], ["openapi"]):
        assert server.run(*command).returncode == 0
    assert server.stop() == 0


def test_the_optional_libraries_fit(tmp_path):
    import distributed

    import vicore
    from vicore.sklearn import VIRegressor

    table = rows(LARGE)
    pq.write_table(pa.table(table), path := tmp_path / "rows.parquet", row_group_size=300)
    options = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **options) as cluster:
        model = vicore.fit(vicore.ParquetFiles([path], 1, cluster.scheduler_address), formula="y ~ x")
    assert_allclose(model.coef, least_squares(table), rtol=1e-9)
    assert_allclose(VIRegressor().fit([[x] for x in table["x"]], table["y"]).coef_, model.coef[1:], rtol=1e-9)
