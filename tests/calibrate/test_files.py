"""A car's several files: whose flags are whose, and which rows are versions."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from hedgeray import InputError, calibrate_car, load_car

# With every field fixed there is no search, so that these tests only read.
KNOWN = vars(load_car("sport"))


@pytest.fixture
def months(months):
    return months.round()[:30]


@pytest.fixture
def wti(daily):
    return daily[:"2013-06-30"]


@pytest.fixture
def book(tmp_path):
    def write(name="book.xlsx", **sheets):
        with pd.ExcelWriter(tmp_path / name) as writer:
            for title, table in sheets.items():
                table.to_excel(writer, sheet_name=title)
        return tmp_path / name

    return write


@pytest.fixture
def fit(months, wti):
    """Fit the files, and check that they were read as the clean tables."""

    def check(file, **options):
        found = calibrate_car(file, fix=KNOWN, deseasonalise=False, **options)
        np.testing.assert_allclose(found.months[["price", "sales"]], months)
        np.testing.assert_allclose(found.months["asset"], wti.resample("MS").mean())
        return found

    return check


def test_the_cars_sheet_is_not_taken_for_the_assets(fit, book, months, wti):
    path = book(Sales=months, Oil=wti.rename("Price"))
    found = fit(path, asset=path, sheet="Sales")
    assert "the only sheet left" in found.warnings[0]
    source = found.sources["asset"]
    assert (source.sheet, source.column, source.date_column) == ("Oil", "Price", "Date")
    assert (source.start, source.end) == (date(2011, 1, 3), date(2013, 6, 28))


def test_each_series_may_have_its_own_sheet(fit, book, months, wti):
    cpi = pd.Series(250.0, months.index, name="Index")
    path = book(Units=months["Sales"], List=months["Price"], Oil=wti, Gas=wti / 20, CPI=cpi)
    files = {"asset": path, "cpi": path, "sheet": "Units", "prices_sheet": "List"}
    with pytest.raises(InputError, match="--asset-sheet"):
        fit(path, **files, cpi_sheet="CPI")
    with pytest.raises(InputError, match="--cpi-sheet"):
        fit(path, **files, asset_sheet="Oil")
    found = fit(path, **files, asset_sheet="Oil", cpi_sheet="CPI")
    assert [source.sheet for source in found.sources.values()] == ["Units", "List", "Oil", "CPI"]


def test_another_cars_sheet_is_no_asset(fit, book, months):
    path = book(Roadster=months, Van=months / 2)
    with pytest.raises(InputError, match="--asset-sheet"):
        fit(path, asset=path, sheet="Roadster")


def test_one_column_is_never_two_series(fit, saved, months, oil):
    path = saved(months)
    with pytest.raises(InputError, match=r"both the price and the asset.*--asset-column"):
        fit(path, asset=saved(months, "copy.csv"))
    with pytest.raises(InputError, match="'Sales' twice"):
        fit(path, asset=oil, sales_column=["Sales", "3"], price_column=["Price"] * 2)


def test_a_shared_flag_holds_wherever_it_fits(fit, saved, book, months, wti, oil):
    fit(saved(months), asset=book(WTI=wti, Gas=wti / 20), sheet="WTI")
    day_first = saved(months.to_csv(date_format="%d/%m/%Y"))
    month_first = saved(wti.to_csv(date_format="%m/%d/%Y"), "us.csv")
    fit(day_first, asset=month_first, date_order="dmy")
    fit(saved(months.rename_axis("Month")), asset=oil, date_column="Month")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sheet": "Sales"}, "has no sheets"),
        ({"date_column": "Day"}, "--date-column: 'Day'"),
        ({"version_column": "Model"}, "--version-column: Unknown column"),
        ({"only": {"Model": "Van"}}, "--only: Unknown column"),
        ({"date_order": "mdy"}, "early January"),
        ({"asset_date_column": "Month"}, "--asset-date-column: 'Month'"),
        ({"asset_decimal": "comma"}, "--asset-decimal"),
    ],
)
def test_a_flag_that_fits_no_file_is_refused(fit, saved, months, oil, options, message):
    path = saved(months.rename_axis("Month").to_csv(date_format="%d/%m/%Y"))
    with pytest.raises(InputError, match=message):
        fit(path, asset=oil, **options)


def split(months, column="Trim", **shares):
    """Rows for each version, whose share of the sales is given."""
    parts = [months.assign(Sales=share * months["Sales"]) for share in shares.values()]
    return pd.concat(
        part.assign(**{column: name}) for name, part in zip(shares, parts, strict=True)
    )


def test_the_prices_file_needs_no_versions_or_models(fit, saved, months, oil):
    prices = saved(months["Price"], "prices.csv")
    sales = split(months, "Model", Base=0.75, Plus=0.25).drop(columns="Price")
    assert fit(saved(sales), prices=prices, asset=oil, version_column="Model").versions == 2
    models = split(months, "Model", Roadster=1, Van=0.3).drop(columns="Price")
    fit(saved(models), prices=prices, asset=oil, only={"Model": "Roadster"})


@pytest.mark.parametrize("name", ["All trims", "Grand Total", "Gesamt", "Roadster", ""])
def test_a_row_that_sums_the_others_is_a_total(fit, saved, months, oil, name):
    rows = split(months, **{name: 1}, Base=0.75, Plus=0.25)
    assert fit(saved(rows), asset=oil).versions == 2


def test_a_version_with_nearly_all_the_sales_is_not_the_total(fit, saved, months, oil):
    fit(saved(split(months, Base=0.999, Plus=0.001, Roadster=1)), asset=oil)


def test_a_subtotal_is_left_out_or_asked_about(fit, saved, months, oil):
    versions = {"Base": 0.45, "Plus": 0.25, "Volt": 0.3}
    assert fit(saved(split(months, **versions, All_petrol=0.7, Sum=1)), asset=oil).versions == 3
    path = saved(split(months, **versions, Petrol=0.7))
    with pytest.raises(InputError, match=r"'petrol' are the sum.*--only Trim=base"):
        fit(path, asset=oil)
    assert fit(path, asset=oil, only={"Trim": list(versions)}).versions == 3


def test_a_version_with_half_the_sales_is_told_by_its_own_price(fit, saved, months, oil):
    rows = split(months, Base=0.5, Plus=0.3, Top=0.2)
    rows["Price"] += rows["Trim"].map({"Base": -2000, "Plus": 1000, "Top": 3500}).to_numpy()
    assert fit(saved(rows), asset=oil).versions == 3


def test_a_total_can_be_asked_for(fit, saved, months, oil):
    rows = split(months, Base=0.5, Total=1)
    assert fit(saved(rows), asset=oil, only={"Trim": "Total"}).versions == 1


def test_subtotals_among_many_versions_are_found_beside_their_parts(fit, saved, months, oil):
    shares = np.random.default_rng(0).dirichlet(np.ones(30), len(months)).T
    petrol = {f"P{number}": share for number, share in enumerate(shares[:16])}
    diesel = {f"D{number}": share for number, share in enumerate(shares[16:])}
    rows = split(
        months,
        **petrol,
        Total_petrol=sum(petrol.values()),
        **diesel,
        Total_diesel=sum(diesel.values()),
        Roadster=1,
    )
    assert fit(saved(rows), asset=oil).versions == 30


@pytest.mark.parametrize("shares", [{"Base": 0.2, "Total_range": 0.8}, {"Base": 0.5, "Car": 0.5}])
def test_a_version_that_may_be_a_total_is_named(fit, saved, months, oil, shares):
    assert "may be a total" in fit(saved(split(months, **shares)), asset=oil).warnings[0]


@pytest.mark.parametrize("discount", [0, 7.3])
def test_revenue_with_no_units_beside_it_is_refused(fit, saved, months, oil, discount):
    revenue = months.assign(Sales=months["Sales"] * (months["Price"] - discount))
    with pytest.raises(InputError, match=r"looks like revenue.*--sales-column 3"):
        fit(saved(revenue), asset=oil)
