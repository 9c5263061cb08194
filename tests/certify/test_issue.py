from datetime import date

import pytest
from pypdf import PdfReader

from benchmarks import made_up_runs as made_up
from instruments.base.errors import InputError
from rig.certify.details import Details
from rig.certify.document.contents import Issue, compose
from rig.certify.document.html import to_html
from rig.certify.document.pdf import to_pdf
from rig.certify.eligibility import deviations, obstacles
from rig.certify.seal import check_seal, hash_files
from rig.results.layout import is_certified
from rig.results.record import ScenarioRecord, StreamQuality


@pytest.fixture
def issue(rig, key_file):
    return lambda run, *more: rig("certify", run, "--key", key_file, "--allow-emulated", *more)


def pages(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def test_the_documents_say_what_an_auditor_needs(original, markup):
    printed = pages(original / "certificate.pdf")
    for number, page in enumerate(printed, 1):
        assert "EMULATED" in page and "-audit-C1" in page
        assert f"Page {number} of {len(printed)}" in page
    html = (original / "certificate.html").read_text("utf-8")
    for text in (" ".join(printed), html):
        for expected in ("VS-1", "VS-2", "Simple acceptance", "BITalino", "seat was replaced"):
            assert expected in text
        assert "the reference is poor" in text  # the first attempt
        assert "End of certificate" in text
    assert markup.replace("試", "[U+8A66]") in printed[0]
    assert "<img" not in html and "Müller &amp;" in html


def test_a_twin_run_needs_leave(run_dir, rig, key_file):
    with pytest.raises(InputError, match="--allow-emulated"):
        rig("certify", run_dir, "--key", key_file)
    assert not is_certified(run_dir)


def first(run):
    return run["scenarios"][0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda run: run.update(finished=False), "partial"),
        (lambda run: run.update(selection="-k still"), "-k still"),
        (lambda run: first(run).update(verdict="invalid"), "was invalid"),
        (lambda run: first(run)["devices"][1].update(calibration_due="2001-01-01"), "calibration"),
        (lambda run: first(run).update(attempts=[]), "do not mention it"),
        (lambda run: run["scenarios"].append({"id": "b", "verdict": "pass"}), "no capture"),
        (lambda run: first(run)["measurements"][0].update(value=2.5), "recorded as 2.5 bpm"),
        (lambda run: first(run).update(source="hardware"), "not what its capture says"),
        (lambda run: run["measurements"][0].update(value=9), "overall: heart_rate.mape_pct"),
    ],
)
def test_what_cannot_be_certified_as_a_pass(run_dir, edit, issue, change, message):
    edit(run_dir / "results.json", change)
    before = hash_files(run_dir)
    result = issue(run_dir)
    assert result.exit_code == 3
    assert message in result.stderr
    assert hash_files(run_dir) == before


def test_a_changed_capture_is_not_signed(run_dir, issue):
    raw = max((run_dir / "captures" / "still").iterdir(), key=lambda path: path.stat().st_size)
    raw.write_bytes(b"")
    assert raw.name in issue(run_dir).stderr


def test_a_failed_run_is_certified_as_failed(recorded, write_yaml, rig, issue, tmp_path):
    strict = {"id": "still", "duration_s": 20, "limits": {"heart_rate.mae_bpm": {"max": 0}}}
    plan = write_yaml("strict.yaml", {"name": "strict", "scenarios": [strict]})
    assert rig("reanalyze", recorded, "--plan", plan, "--results", tmp_path).exit_code == 1
    (failed,) = tmp_path.glob("*-reanalysis")

    assert "the verdict is FAIL" in issue(failed).stdout
    assert check_seal(failed).seal.verdict == "fail"
    assert "Reanalysed" in pages(failed / "certificate.pdf")[0]


def test_a_reissue_names_and_keeps_what_it_replaces(certified, issue):
    earlier = (certified / "certificate.pdf").read_bytes()
    with pytest.raises(InputError, match="--reissue"):
        issue(certified)
    assert issue(certified, "--reissue", "a wrong address").exit_code == 0

    assert not check_seal(certified).problems
    assert (certified / "superseded/1/certificate.pdf").read_bytes() == earlier
    assert "-C1. Reason: a wrong address" in pages(certified / "certificate.pdf")[0]

    (certified / "junit.xml").write_text("")
    assert "junit.xml: changed" in issue(certified, "--reissue", "to hide it").stderr


@pytest.mark.parametrize(("due", "count"), [(date(2026, 3, 1), 0), (date(2026, 2, 28), 1)])
def test_calibration_counts_on_the_day_of_use(tmp_path, due, count):
    device = made_up.DEVICES[1].model_copy(update={"calibration_due": due})
    scenario = ScenarioRecord(id="a", verdict="pass", devices=(device,))
    assert len(obstacles(made_up.run(tmp_path, [scenario]))) == count


def test_an_instrument_without_a_date_is_disclosed(tmp_path):
    devices = tuple(d.model_copy(update={"calibration_due": None}) for d in made_up.DEVICES)
    record = made_up.run(tmp_path, [ScenarioRecord(id="a", verdict="pass", devices=devices)])
    assert deviations(record) == ["No calibration date is on record for: reference."]


def test_text_longer_than_a_page_is_set_whole(tmp_path):
    names = [f"scenario-{index}-{'x' * 150}" for index in range(45)]
    record = made_up.run(tmp_path, [ScenarioRecord(id=name, verdict="pass") for name in names])
    details = Details(laboratory="line\n" * 300)
    stamp = Issue("id", record.started_at, "key", {"results.json": "hash"})
    (tmp_path / "long.pdf").write_bytes(to_pdf(compose(tmp_path, record, details, stamp)))
    text = " ".join(pages(tmp_path / "long.pdf"))
    assert text.count("line") >= 300 and "EMULATED" not in text


def test_a_replay_claims_no_alignment_or_date_that_is_unknown(tmp_path):
    streams = [
        StreamQuality(device=name, samples=9, lost=0, method="start", uncertainty_s=bound_s)
        for name, bound_s in (("radar", 0), ("belt", None))
    ]
    scenario = made_up.scenario(tmp_path, "a", made_up.rates(1), source="replay", streams=streams)
    record = made_up.run(tmp_path, [scenario])
    stamp = Issue("id", record.started_at, "key", {"results.json": "hash"})
    page = to_html(compose(tmp_path, record, Details(), stamp)).decode()
    assert "aligned with an unknown error" in page
    assert "aligned within" not in page and "recording began" not in page
