from click.testing import CliRunner

from daskgamp.cli.inspect import command
from tests.data.samples import table


def test_a_file(cli, tmp_path):
    (tmp_path / "data.csv").write_text("Prices\n" + table().replace(",102", ",NA").replace(",125", ","))
    result = cli("inspect", "data.csv", "--codes", "a=6")
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert lines[0] == "2 monthly series, 1999-01 to 2001-02 (26 periods). 1 lack the last period."
    assert "A 6 second difference of log 1999-01 2001-02 0 26.5" in lines
    assert "B 5* change in log 1999-01 2001-01 1 124" in lines
    assert result.stderr == "Notice: Passed over as titles, labels or notes: row 1 ('Prices').\n"


def test_a_bad_file(cli, tmp_path):
    (tmp_path / "data.csv").write_text(table().replace(",102", ",x"))
    result = cli("inspect", "data.csv", "--strict")
    assert result.returncode == 2
    assert result.stderr.startswith("Error: data.csv: row 4, column 3 (B): 'x' is not a number.")


def test_the_demo_and_a_folder(tmp_path):
    assert "10 quarterly series" in CliRunner().invoke(command).stdout
    (tmp_path / "2001-03.csv").write_text(table())
    (tmp_path / "2001-04.csv").write_text(table(header="date,A,C"))
    output = CliRunner().invoke(command, [str(tmp_path)]).stdout
    assert output.startswith("2 releases of monthly data, 2001-03 to 2001-04.")
    assert output.endswith("2001-04 added: C\n2001-04 dropped: B\n")
