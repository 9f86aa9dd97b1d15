from hedgeray.store.export import replacing


def test_a_run_that_starts_spares_an_export_in_progress(sweep):
    out = sweep("cell").dataset.path / "report.html"
    with replacing(out) as file:
        file.write(b"page")
        sweep("cell")
    assert out.read_bytes() == b"page"
