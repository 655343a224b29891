import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.data.demo import demo_panel
from tests.data.kinds.test_kinds import VALUES, frame

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
INDEX, PERCENT = VALUES["index"], VALUES["percent"]
ORDER = ("inflation", "activity", "unemployment", "policy-rate")


def settled(names, **options):
    """Names that end in "%" hold percentages, and the others an index."""
    columns = {name.rstrip("%"): PERCENT if name.endswith("%") else INDEX for name in names}
    return dg.read_panel(frame(**columns), **options).with_codes()


def leaders_of(panel, name):
    return [panel.role_leaders().get(name, {}).get(role) for role in ORDER]


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("Consumer Price Index for All Urban Consumers: All Items in U.S. City Average", "inflation"),
        ("CPI less food and energy", "inflation"),
        ("Verbraucherpreisindex", "inflation"),
        ("消費者物価指数", "inflation"),
        ("CPI food", None),
        ("Producer prices", None),
        ("Inflation expectations%", None),
        ("RealGDP", "activity"),
        ("Production industrielle", "activity"),
        ("Nominal GDP", None),
        ("GDP deflator", None),
        ("Debt, % of GDP%", None),
        ("Taux de chômage%", "unemployment"),
        ("실업률%", "unemployment"),
        ("Youth unemployment%", None),
        ("Unemployment, thousands", None),
        ("Leitzins%", "policy-rate"),
        ("Ключевая ставка%", "policy-rate"),
        ("Long-term interest rate%", None),
        ("x", None),
    ],
)
def test_a_role_from_words(name, role):
    assert settled([name]).about[name.rstrip("%")].role == role


@pytest.mark.parametrize(
    ("file", "leaders", "others"),
    [
        ("paper-panel.csv", ["CPIAUCSL", "INDPRO", "UNRATE", "FEDFUNDS"], ["PCEPI"]),
        ("countries/canada.csv", ["CPI_ALL_CAN", "GDP_new", "UNEMP_CAN", "BANK_RATE_L"], ["IP_new"]),
        (
            "countries/brazil.csv",
            ["ipca", "ibc_br", "desocupacao_sa", "selic"],
            ["pib", "pib_nsa", "pim_geral", "desocupacao", "inpc"],
        ),
    ],
)
def test_the_monthly_panels(fred_data, file, leaders, others):
    panel = dg.read_panel(fred_data / file).with_codes()
    assert {name for name, one in panel.about.items() if one.role} == {*leaders, *others}
    for name in *leaders, *others:
        assert leaders_of(panel, name) == leaders


def test_tables_of_countries(fred_data):
    panel = dg.read_panel(fred_data / "countries/gvar.csv").with_codes()
    for name in panel.levels:
        own = [f"{name[:2]}_cpi", f"{name[:2]}_gdp", None, f"{name[:2]}_short_rate"]
        assert leaders_of(panel, name) == (own if name in own else [None] * 4)
    prices = dg.read_panel(fred_data / "countries/world-cpi.csv").with_codes()
    assert all(prices.role_leaders()[name] == {"inflation": name} for name in prices.levels)


def test_the_demo_data_and_the_example(tmp_path):
    assert leaders_of(demo_panel().with_codes(), "cpi") == ["cpi", "realgdp", "unemp", "tbilrate"]
    monthly, _, gdp = dg.write_example(tmp_path)
    panel = dg.read_panel([monthly, gdp]).with_codes()
    assert leaders_of(panel, "gdp") == ["cpi", "gdp", "unemployment", "policy_rate"]
    assert "oil" not in panel.role_leaders()


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["core_cpi", "cpi", "tbill%", "policy_rate%"], ["cpi", None, None, "policy_rate"]),
        (["cpi", "gdp", "US_gdp", "policy_rate%", "FEDFUNDS%"], ["cpi", "gdp", None, "policy_rate"]),
        (["cpi", "unrate%", "fedfunds%"], ["cpi", None, "unrate", "fedfunds"]),
        (["cpi", "us_unemployment%"], ["cpi", None, None, None]),
        (["cpi_de", "cpi_fr", "gdp_fr", "policy_rate%"], ["cpi_de", None, None, None]),
        (["Japan CPI", "GDP (JPN)", "GDP, New Zealand"], ["Japan CPI", "GDP (JPN)", None, None]),
        (["north_cpi", "south_cpi", "south_gdp"], ["north_cpi", None, None, None]),
        (["SA_cpi", "SA_gdp", "IN_cpi", "IN_gdp"], ["SA_cpi", "SA_gdp", None, None]),
    ],
)
def test_leaders_are_of_one_economy_in_any_order_of_columns(names, expected):
    assert leaders_of(settled(names), names[0]) == leaders_of(settled(names[::-1]), names[0]) == expected


def test_stated_roles_lead_and_groups_mark_countries():
    about = {"x": {"role": "Inflation"}, "gdp": {"role": "none"}, "r": {"role": "policy rate"}}
    panel = settled(["cpi", "x", "gdp", "r%", "tbill%"], about=about)
    assert leaders_of(panel, "cpi") == ["x", None, None, "r"]
    assert (panel.role_leaders().get("gdp"), panel.about["tbill"].role) == (None, None)
    for places in ("Chile", "Peru"), ("North", "South"):
        table = {"name": list("abcd"), "role": ["inflation", "activity"] * 2, "group": np.repeat(places, 2)}
        assert leaders_of(settled("abcd", about=pd.DataFrame(table)), "d") == ["c", "d", None, None]


def test_a_series_that_starts_after_the_origin_does_not_lead():
    data = frame(cpi=INDEX.where(INDEX.index.year > 2010), core_cpi=INDEX)
    panel = dg.read_panel(data).with_codes()
    assert panel.role_leaders()["core_cpi"] == {"inflation": "cpi"}
    assert panel.until("2009-12").role_leaders()["core_cpi"] == {"inflation": "core_cpi"}


def test_anchors_and_seasons_from_a_file_an_option_and_a_config(cli, tmp_path):
    data = frame(cpi=INDEX, gdp=INDEX, policy_rate=PERCENT, Goal=PERCENT)
    file = tmp_path / "about.csv"
    file.write_text("name;anchor;seasonal\ncpi;goal;yes\ngdp;1,5;No\npolicy_rate;3;\n")
    for anchors in "policy_rate=-0.5%", {"POLICY_RATE": -0.5}:
        panel = dg.read_panel(data, about=file, anchors=anchors)
        stated = [(one.anchor, one.seasonal) for one in map(panel.about_of, data)]
        assert stated == [("Goal", True), (1.5, False), (-0.5, None), (None, None)]
    assert dg.read_panel(data, about={"cpi": {"seasonal": False}}).about["cpi"].seasonal is False
    table = dg.inspect(panel, out=tmp_path / "written.csv").drop(columns="reason")
    assert dg.inspect(data, about=tmp_path / "written.csv").drop(columns="reason").equals(table)
    data.to_csv(tmp_path / "data.csv")
    (tmp_path / "job.toml").write_text('command = "inspect"\nanchors = {cpi = 2.5}\n')
    lines = [" ".join(line.split()) for line in cli("run", "job.toml", "data.csv").stdout.splitlines()]
    assert "cpi index from 0 inflation 2.5 its name or units say 'cpi'" in lines


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"anchors": "cpi"}, "Write them as cpi=2"),
        ({"anchors": "cpi=2,5"}, "Write them as cpi=2"),
        ({"anchors": 2}, "Anchors map series"),
        ({"anchors": "cpj=2"}, "Unknown series 'cpj'"),
        ({"anchors": "cpi=two"}, "anchor of cpi is neither a number nor a series"),
        ({"anchors": "cpi=CPI"}, "its own anchor"),
        ({"anchors": {"cpi": np.nan}}, "finite number"),
        ({"anchors": "cpi=130"}, "yearly growth in percent"),
        ({"anchors": "unemployment=-1"}, "must here be above 0"),
        ({"about": {"cpi": {"role": "prices"}}}, "role of cpi is unknown: 'prices'. Choose from: inflation"),
        ({"about": {"cpi": {"seasonal": "perhaps"}}}, "yes or no"),
    ],
)
def test_bad_statements(options, message):
    with pytest.raises(dg.InputError, match=message):
        settled(["cpi", "unemployment%"], **options)


def test_only_what_is_stated_counts_in_what_a_store_knows_its_data_by():
    assert len(settled(["cpi"]).contents) == 2
    assert settled(["cpi"], kinds="cpi=index").contents[2] == "[('cpi', ('index', None, None, None))]"
    rows = [{"role": "inflation"}, {"role": "none"}, {"anchor": 0}, {"anchor": 2}, {"seasonal": "no"}]
    assert len({settled(["cpi"], about={"cpi": row}).contents[2] for row in rows}) == len(rows)
