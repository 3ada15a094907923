import os
import shlex
from pathlib import Path

import numpy as np
import pytest
from oracles import assert_close

from toepsolve import levinson, limits
from toepsolve.cli import app, run
from toepsolve.cli.chosen_fields import ALWAYS_IN_JSON
from toepsolve.cli.parameters import COMMANDS, Command
from toepsolve.cli.parsing import parse_plainly
from toepsolve.formats.writing.files import save

EXAMPLES = [
    line.strip().removeprefix("toepsolve ")
    for name in COMMANDS
    for line in Command(name).function.__doc__.splitlines()
    if line.strip().startswith("toepsolve ")
]


@pytest.mark.parametrize("name", COMMANDS)
def test_help_starts_with_examples(cli, name):
    status, out, _ = cli(f"{name} -h")
    assert status == 0
    assert "<str>" not in out
    assert out.index(f"Examples:\n    toepsolve {name} ") < out.index("Options:")


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_examples_in_the_help_run(cli, example):
    out = ""
    for stage in example.split(" | toepsolve "):
        status, out, err = cli(stage, out.encode())
        assert (status, err) == (0, "")
        assert out.isascii()
        assert out.strip()


def test_the_core_commands_come_first_and_the_version_names_the_kernels(cli, variant):
    solvers = cli("--help").out.split("Solvers:\n")[1].splitlines()[:4]
    assert [line.split()[0] for line in solvers] == ["levinson", "extyw", "rational", "normal-eq"]
    assert f"kernels: {variant}" in cli("--version").out


@pytest.mark.parametrize(
    "line",
    [
        *(example for example in EXAMPLES if "|" not in example),
        "levinson -4,1 --rhs=-1,2 --with inverse --with cholesky -q -o x.json --prewhiten -1e-3",
        "ar 1,2 --missing -99.9 --missing M --holes drop --skip 2 --spectrum 1.5e3",
        "levinson --order -1 -:a --threads=2 --no-header --order 3 --decimal ,",
        "levinson -qox.csv --rhs -h -- -odd.csv",
    ],
)
def test_both_parsers_read_a_command_line_alike(line, monkeypatch):
    words, seen = shlex.split(line), []
    monkeypatch.setattr(app, "supervise", lambda call: seen.append(call.values) or 0)
    assert app.run_app(words) == 0
    assert {k: v for k, v in seen[0].items() if v} == {
        k: v for k, v in parse_plainly(words).values.items() if v
    }


def test_the_plain_report_is_complete_and_names_its_sign(cli):
    np.save("r.npy", 0.5 ** np.arange(301))
    out = cli("levinson r.npy").out
    assert all(part in out for part in ("MATLAB's sign", "prediction error", "Determinant"))
    assert [line.split()[0] for line in out.splitlines() if line].count("150") == 2
    assert "\x1b" not in out


@pytest.mark.parametrize("width", [60, 80])
@pytest.mark.parametrize("rhs", [None, np.ones((200, 12)) * (1 + 1j) / 3])
def test_the_terminal_report_fits_and_elides(cli, monkeypatch, width, rhs):
    column = (0.5 + 0.1j) ** np.arange(200) + np.eye(200)[0]
    np.save("column.npy", column)
    line = "levinson column.npy --with inverse"
    if rhs is not None:
        np.savez("more.npz", rhs=rhs, row=np.append(2, column[1:] / 3))
        line += " --rhs more.npz:rhs --row more.npz:row"
    monkeypatch.setattr(run, "is_terminal", lambda stream: True)
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setenv("NO_COLOR", "1")
    text = cli(line).out
    assert max(map(len, text.splitlines())) <= width
    assert "…" not in text
    assert "⋮" in text
    assert len(text.splitlines()) < 100


def test_json_is_strict_and_has_every_field(cli):
    fields = cli("levinson 4e200,2e200j,0 --json").fields
    assert list(fields) == list(ALWAYS_IN_JSON)
    assert fields["determinant"] is fields["pivots"] is None
    assert fields["det_sign"] == {"re": 1, "im": 0}
    assert fields["reflection"][0] == {"re": 0, "im": -0.5}
    assert cli("levinson 4,2,1 --rhs 1,2,3 --with inverse --json").fields["inverse"][0][
        0
    ] == pytest.approx(1 / 3)


def test_a_determinant_out_of_range_is_still_reported(cli):
    assert "1.2533e-360" in cli("rational --ar 0.9 --variance 0.19 --size 500").out
    assert (
        "log_abs_det" in cli("rational --ar 0.9 --variance 0.19 --size 500 --only determinant").err
    )


def test_notes_and_warnings_stay_off_standard_output(cli):
    Path("r.csv").write_text("lag,r\n0,2\n1,1.6\n2,0.4\n")
    loud, quiet = (cli(f"levinson r.csv --only solution {flag}") for flag in ("", "-q"))
    assert loud.out == quiet.out
    assert [line.split(":")[0] for line in loud.err.splitlines()] == ["note", "warning"]
    assert quiet.err.startswith("warning: The lags are not positive definite")


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("levinson", 2, "COLUMN"),
        ("levinson 4,2 --order x", 2, "not a whole number"),
        ("levinson 4,2 --order -1", 2, "--order is -1"),
        ("levinson 4,2 --rsh 1,2", 2, "No such option"),
        ("levinson missing.csv", 2, "No such file: missing.csv"),
        ("levinson .", 2, "directory"),
        ("levinson 4,nan", 2, "Entry 2"),
        ("levinson 4,,1", 2, "is missing"),
        ("levinson -", 2, "standard input holds no numbers"),
        ("levinson 4,2 --rhs 1,2,3", 2, "--rhs has 3 values"),
        ("levinson 4,2 --only nothing", 2, "Choose from"),
        ("levinson 4,2 --with lattice", 2, "no field 'lattice'"),
        ("levinson 4,2 --only pacf --json", 2, "Give one"),
        ("levinson 4,2 --threads 0", 2, "--threads"),
        ("levinson 4,2 --decimal x", 2, "--decimal"),
        ("levinson 4,2 -o x.xlsx", 2, ".csv, .txt"),
        ("levinson 1,1,1 -o nowhere/x.csv", 1, "folder does not exist"),
        ("levinson 1,1,1", 3, "--prewhiten 1e-6"),
        ("levinson 0,1 --rhs 1,2 --method recursion", 3, "--method auto"),
        ("levinson 1,2 --rhs 1,2 --with cholesky", 3, "order 1"),
        ("extyw 4,1 --row 9,1 --rhs 1,2", 2, "corner"),
        ("rational --size 3", 2, "symbol"),
        ("rational --c 1 --ar 0.5 --size 3", 2, "one way"),
        ("rational --ar 1.1 --size 3", 2, "not stationary"),
        ("rational --column 4,1 --size 999999999999", 2, "past the limit"),
        ("rational --column 4,1 --size 30000 --only inverse", 2, "past the limit of 20,000"),
        ("normal-eq '1,2;2,4' --rhs 1,2", 3, "column 2"),
        ("ar 1,1,1,1", 3, "constant"),
        ("ar 1,2,4 --hop 2", 2, "--frame"),
        ("loglik 1,2", 2, "--acov"),
        ("ar 1,2,4 --only forcast", 2, "forecast, forecast_stderr"),
        ("ar 1,2,4 --only solution,mean,aic", 2, "same length"),
        ("ar 1,2,4 --order 1.5", 2, "not a whole number"),
        ("ar 1,2,4 --by-column", 2, "--batch"),
        ("ar 1,nan,4", 2, "--holes linear"),
        ("ar 1,nan,4 --holes exact", 2, "cannot take"),
        ("ar 1,nan,4 --holes zero", 2, "drop or linear"),
        ("ar 1,inf,4 --holes drop", 2, "not a finite number"),
        ("ar 1,2,4 --skip -1", 2, "--skip is -1"),
        ("levinson '4,1,0;1,4,1;0,1,5' --rhs 1,2,3", 2, "normal-eq"),
        ("levinson '4,1;1,3;1,0;0,1'", 2, "--block"),
        ("levinson 4,2 --block --hankel", 2, "--block and --hankel"),
        ("levinson 4,2 --batch --ridge 1", 2, "--least-squares"),
        ("levinson 4,2 --row 2,1 --hankel --matrix --plot p.png", 2, "nothing to draw"),
        ("acov '1,2;3,4;5,7' --lags 1", 2, "--vector"),
        ("ar '1,2;3,4;5,7' --vector --batch", 2, "Drop --batch"),
        ("wiener 1,2,3 1,2 --length 1", 2, "--mode full"),
        ("arma 1,2,4 --auto --ar-order 1", 2, "Drop one"),
        ("arma 1,2,4 --seasonal 12", 2, "0,1,1,12"),
        ("arma 1,nan,4 --diff 1", 2, "--holes exact"),
        ("arma 1,2,4 --diff 1 --regressors 1,0,1 --forecast 2", 2, "2 more for the steps"),
        ("sample --size 3", 2, "--acov"),
        ("sample --ar 0.5 --size 3 --rate 0", 2, "--rate is 0"),
        ("ar 1,2,4 --only forecast", 2, "comes with --forecast STEPS"),
        ("ar 1,2,4 --with spectrum", 2, "comes with --spectrum POINTS"),
        ("ar '1,2,4;1,3,2' --batch --only forecast_stderr", 2, "comes with --forecast STEPS"),
        ("ar 1,2,4 --only status", 2, "Add --batch"),
        ("loglik 1,2 --ar 0.5 --only filled", 2, "comes with --holes exact"),
        ("ar 1,2,4 --method burg", 2, "Give --estimator burg"),
        ("ar 1,2,4 --estimator BIC", 2, "Give --criterion bic"),
        ("deconv 1,2,4 --wavelet 1,2 --method causal", 2, "Give --mode causal"),
        ("arma 1,2,4 --ar 1", 2, "Did you mean --ar-order?"),
        ("arma 1,2,4 --order 1,1,1", 2, "--ar-order or --ma-order?"),
        ("ar 1,2,4 --ar-order 1", 2, "Did you mean --order?"),
        ("ar 1,2,4 -order 1", 2, "Did you mean --order?"),
        ("ar 1,2,4 --Max_Order 1", 2, "Did you mean --max-order?"),
        ("ar 1,2,4 --diff 1", 2, "belongs to arma"),
        ("ar 1,2,4 2", 2, "Did you mean --order 2?"),
        ("ar my file.csv", 2, "quote a name that has spaces"),
        ("rational 4,1", 2, "Did you mean --column 4,1?"),
        ("rational 4 -1 --size 3", 2, "Did you mean --column 4,-1?"),
        ("levinson 4 2 -1", 2, "Write 4,2,-1."),
        ("levinson 4, 2, 1", 2, "Write 4,2,1."),
        ("levinson 4,2 --rhs 1 2", 2, "Write --rhs 1,2."),
        ("levinson 4,2 -1,2", 2, "Did you mean --rhs -1,2?"),
        ("-1,2", 2, "-1"),
    ],
)
def test_failures_have_a_status_and_a_message(cli, line, status, message):
    outcome = cli(line)
    assert (outcome.status, outcome.out) == (status, "")
    assert message in outcome.err
    assert "`" not in outcome.err
    assert "x00" not in outcome.err


def test_choices_ignore_letter_case(cli):
    line = "ar 1,3,2,-1,nan,0,2,1 --estimator {} --criterion {} --holes {} --method {} --only {}"
    choices = ("Covariance", "BIC", "LINEAR", "Auto", "Variance")
    expected = cli(line.format(*choices).lower()).numbers
    assert cli(line.format(*choices)).numbers == expected


def test_an_option_given_twice_keeps_the_last_and_warns(cli):
    outcome = cli("levinson 4,2,1 --order 2 --order=1 --json -q")
    assert outcome.fields["solution"] == [0.5]
    assert outcome.err == f"warning: {outcome.fields['warnings'][0]}\n"
    assert "--order is given more than once: '1' is used, and not '2'" in outcome.err
    assert "--output is given" in cli("levinson 4,2,1 -o a.csv --output b.csv").err
    assert cli("levinson 4,2 --rhs 1,2 --rhs 1,2 --with inverse --with cholesky").err == ""


@pytest.mark.parametrize(
    "line",
    ["levinson 4,2,1", "acov 1,3,2 --lags 1", "loglik 1,2 --ar 0.5", "rational --ar 0.5 --size 3"],
)
def test_output_to_a_dash_prints_what_a_file_would_hold(cli, line):
    assert cli(f"{line} -o x.csv").status == 0
    assert cli(f"{line} -o -").out == Path("x.csv").read_text()


def test_a_report_fed_to_a_command_suggests_only(cli):
    assert "--only solution" in cli("levinson -", cli("levinson 4,2,1").out.encode()).err


def test_work_past_the_memory_is_refused_at_once(cli, monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 10**8)
    status, _, err = cli("rational --column 4,1 --size 200000000")
    assert (status, "0.10 GB is available" in err) == (2, True)


def test_names_are_shown_as_text(cli):
    Path("t.csv").write_text("[bold]a[/],\x1b[31mb,y\n1,0,1\n0,1,2\n1,1,2\n2,1,3\n")
    report = cli("normal-eq --design t.csv:1,2 --rhs t.csv:y").out
    message = cli("levinson t.csv").err + cli("levinson '\x1b[2J`order`.csv'").err
    for text in (report, message):
        assert "[bold]a[/]" in text
        assert "\\x1b[31mb" in text
        assert "\x1b" not in text


def test_a_failure_leaves_an_older_file_whole(cli, monkeypatch):
    def half_written(*arguments):
        yield b"1\n"
        raise OSError(28, "No space left on device")

    Path("x.csv").write_text("old")
    assert cli("levinson 1,1,1 -o x.csv").status == 3
    monkeypatch.setattr(save, "bare_bytes", half_written)
    status, _, err = cli("levinson 4,2,1 -o x.csv")
    assert (status, "No space" in err) == (1, True)
    assert os.listdir() == ["x.csv"]
    assert Path("x.csv").read_text() == "old"


def test_output_keeps_links_and_modes_and_spares_inputs(cli):
    Path("real.csv").write_text("4\n1\n")
    Path("real.csv").chmod(0o600)
    Path("link.csv").symlink_to("real.csv")
    assert "also an input" in cli("levinson real.csv -o link.csv").err
    assert cli("levinson 4,2 -o link.csv").status == 0
    assert (Path("real.csv").read_text(), Path("real.csv").stat().st_mode & 0o777) == (
        "0.5\n",
        0o600,
    )


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("target", ["x.npy", "x.csv"])
def test_a_batch_streams_in_chunks(cli, monkeypatch, order, target):
    monkeypatch.setattr(run, "STREAMED_ENTRIES", 12)
    columns = np.array([[4 + row, 2, 1] for row in range(11)], np.float32, order=order)
    columns[9] = 1
    np.save("b.npy", columns)
    status, _, err = cli(f"levinson b.npy --batch --rhs 1,2,3 -o {target}")
    assert (status, "Row 10" in err) == (3, True)
    solutions = np.load(target) if target == "x.npy" else np.loadtxt(target, delimiter=",")
    assert np.isnan(solutions[9]).all()
    assert_close(solutions[10], levinson(columns[10], [1, 2, 3]).solution)
    fields = cli("levinson b.npy --batch --json").fields
    assert (fields["status"][9], fields["solution"][9]) == (3, [None, None])


SERIES = "1,3,2,-1,-2,0,2,1,0.5,-1"


@pytest.mark.parametrize(
    "line",
    [
        "levinson 4,2j,1",
        "levinson 0,1 --rhs '1,2;3,4'",
        "levinson '4,2,1;3,1,0' --batch",
        "extyw 88,52,4,-11 --ar-order 2 --ma-order 1",
        "rational --ar 0.5 --size 9000",
        "normal-eq '4,1;1,3' --rhs 1,2",
        f"ar {SERIES} --order 2 --forecast 3",
        f"ar {SERIES} --order 0",
        f"deconv {SERIES} --length 2",
        f"deconv {SERIES} --wavelet 1,0.5",
        f"deconv '{SERIES};{SERIES}' --batch --length 2",
        "shape 1,-2 --length 3",
        f"loglik {SERIES} --ar 0.5",
        f"loglik {SERIES},nan,1 --ar 0.5 --holes exact",
        "levinson '4,1;1,3;1,0;0,1' --block",
        "levinson 1,2,3 --row 1,0 --rhs 1,2,4 --least-squares",
        "sample --ar 0.5 --size 20 --count 9",
    ],
)
def test_every_solving_command_plots(cli, line):
    assert cli(f"{line} --plot p.svg").status == 0
    assert f"toepsolve {line.split()[0]}: " in Path("p.svg").read_text()


def test_png_and_missing_matplotlib(cli, monkeypatch):
    assert cli("levinson 4,2,1 --plot p.png").status == 0
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    monkeypatch.setattr(run, "find_spec", lambda name: None)
    status, _, err = cli("levinson 1,1,1 --plot q.png")
    assert (status, "pip install matplotlib" in err) == (2, True)
