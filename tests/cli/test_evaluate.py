import csv
import os
import re
import signal
import subprocess
import sys

import pytest

from tests.cli.running import run

PEOPLE = ["<script>alert(1)</script>", "=1+$x^$", "ann", "山田"]


@pytest.fixture(scope="module")
def manifest(walk, still, tmp_path_factory):
    path = tmp_path_factory.mktemp("corpus") / "manifest.csv"
    rows = [
        f"{walk(person, number)},{name},{role}"
        for person, name in enumerate(PEOPLE)
        for number, role in enumerate(["enrol", "probe"])
    ]
    path.write_text("\n".join(["path,subject,role", *rows, f"{still},ann,probe"]), "utf-8")
    return path


@pytest.fixture(scope="module")
def evaluated(manifest, tmp_path_factory):
    """One evaluation, with settings that point at a store of the user's."""
    out, store = tmp_path_factory.mktemp("out"), tmp_path_factory.mktemp("users")
    config = out / "settings.toml"
    config.write_text(f"catalog_url = 'sqlite:///{store}/catalog.db'\nlake_url = '{store}/lake'")
    flags = ["--json", "--fpir", 0.05, "--report", out / "report.html", "--csv", out / "tables"]
    ran = run("--home", store / "home", "--config", config, "evaluate", manifest, *flags)
    return ran.json, out, store


def test_figures_count_the_refused_probe_as_a_miss(evaluated, still):
    result, *_ = evaluated
    assert result["rank1"] == result["rank5"] == 0.8
    assert result["eer"] == pytest.approx(0.2)
    assert (result["failure_to_acquire"], result["failure_to_enrol"]) == (0.2, 0)
    assert result["intervals"]["rank1"][0] < 0.8 < result["intervals"]["rank1"][1]
    assert [refusal["path"] for refusal in result["refused"]] == [still]
    assert (result["open_set"]["subjects"], result["open_set"]["fpir"]) == (2, 0.05)


def test_who_is_admitted_comes_first_and_is_pooled_over_splits(evaluated):
    result, out, _ = evaluated
    open_set = result["open_set"]
    assert (open_set["galleries"], open_set["enrolled_matched"]) == (4, 0.8)
    assert open_set["strangers_matched"] == 0
    assert open_set["intervals"]["strangers_matched"][1] > 0.4, "five probes show little"
    page = (out / "report.html").read_text("utf-8")
    assert page.index("Own people admitted") < page.index("Strangers adm") < page.index("Rank-1")


def test_the_users_store_is_left_alone(evaluated):
    *_, store = evaluated
    assert not list(store.iterdir())


def test_it_agrees_with_enrol_then_identify(evaluated, manifest, walk):
    table = evaluated[0]["tables"]["score"]
    assert run("enrol", "--manifest", manifest).status == 0
    candidates = run("identify", walk(1, 1), "--json").json["candidates"]
    column = table["columns"].index(PEOPLE[1])
    scores = {name: row[column] for name, row in zip(table["rows"], table["values"], strict=True)}
    assert {one["subject"]: one["score"] for one in candidates} == pytest.approx(scores, abs=1e-4)


def test_names_are_no_formulas_in_csv(evaluated):
    result, out, _ = evaluated
    with (out / "tables/vaf.csv").open(encoding="utf-8") as file:
        headings, *rows = csv.reader(file)
    assert headings[2] == rows[1][0] == "'=1+$x^$"
    assert [list(map(float, row[1:])) for row in rows] == result["tables"]["vaf"]["values"]
    assert ",'=1+" in (out / "tables/probes.csv").read_text("utf-8")


def test_the_report_stands_alone_and_keeps_names_as_text(evaluated):
    page = (evaluated[1] / "report.html").read_text("utf-8")
    assert page.count("<svg") == 5
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )


def test_the_papers_tables_for_a_named_model(manifest):
    flags = ["--model", "fuzzy-narx", "--metric", "vaf", "--set", "fuzzy-narx.rules=5"]
    ran = run("evaluate", manifest, *flags, "--subject", "ann", "--no-open-set")
    first, *titles = [block.split(":")[0] for block in ran.out.strip().split("\n\n")]
    assert titles[:3] == ["VAF % per channel", "VAF %", "MAE"]
    assert titles[3].startswith("fuzzy-narx ")
    assert [first, *titles[4:]] == ["Everyone enrolled", "Score"]
    assert "ann (enrolled)" in ran.out
    assert re.search(r"Rank-1 +80\.0%", ran.out)


def test_faults_show_before_the_long_work(manifest, tmp_path):
    assert run("evaluate", manifest, "--model", "absent").is_refusal("absent")
    assert run("evaluate", manifest, "--subject", "nobody").is_refusal("nobody")
    assert run("evaluate", manifest, "--report", tmp_path).is_refusal("report")
    assert run("evaluate", manifest, "--csv", manifest).is_refusal("manifest.csv")


def test_a_manifest_of_missing_files(tmp_path):
    manifest = tmp_path / "manifest.csv"
    manifest.write_text("path,subject,role\na.csv,ann,enrol\nb.csv,ann,probe\n")
    assert run("evaluate", manifest).is_refusal("nobody could be enrolled; a.csv")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_stopped_evaluation_leaves_no_scratch_store(walk, tmp_path, number):
    scratch, probe, manifest = tmp_path / "scratch", tmp_path / "probe", tmp_path / "manifest.csv"
    scratch.mkdir()
    os.mkfifo(probe)
    manifest.write_text(f"path,subject,role\n{walk(0)},ann,enrol\n{probe},ann,probe\n")
    with subprocess.Popen(
        [sys.executable, "-m", "gaitprint", "evaluate", manifest],
        env=os.environ | {"TMPDIR": str(scratch)},
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        with probe.open("w"):  # opens once the enrolment is stored and the search begins
            assert list(scratch.rglob("*.parquet"))
            process.send_signal(number)
        assert process.wait() == 128 + number
    assert not list(scratch.iterdir())
