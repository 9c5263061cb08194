import io
import json
import random
import shutil
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from pypdf import PdfReader, PdfWriter

from instruments.base.errors import InputError
from rig.certify.details import Details, read_details
from rig.certify.document.conditions import conditions
from rig.certify.keys import generate, read_private
from rig.certify.pades import signature as pdf_signature
from rig.certify.pades.identity import PDF_PASSPHRASE, read_identity, self_signed
from rig.certify.pades.verification import verify_pdf
from rig.plan.replay import Replay
from rig.results.layout import is_certified
from rig.results.record import ScenarioRecord

EXAMPLE = Path(__file__).parents[2] / "docs/examples/certificate-details.yaml"


@pytest.fixture
def pdf(original, tmp_path):
    return Path(shutil.copy(original / "certificate.pdf", tmp_path))


def pdfsig(path):
    if shutil.which("pdfsig") is None:
        pytest.skip("pdfsig is not installed: it comes with poppler-utils")
    command = ["pdfsig", "-nocert", str(path)]  # no trust store and no revocation lookup
    return subprocess.run(command, capture_output=True, text=True).stdout


def lab_certificate(folder, days):
    key = rsa.generate_private_key(65537, 2048)
    name = x509.Name.from_rfc4514_string("CN=Radar Lab")
    now = datetime.now(UTC)
    period = (now - timedelta(9), now + timedelta(days))
    builder = x509.CertificateBuilder(name, name, key.public_key(), 7, *period)
    certificate = builder.sign(key, hashes.SHA256())
    locked = serialization.BestAvailableEncryption(b"word")
    bundle = pkcs12.serialize_key_and_certificates(b"lab", key, certificate, None, locked)
    (folder / "lab.p12").write_bytes(bundle)
    (folder / "lab.pem").write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
    private = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, locked
    )
    (folder / "private.pem").write_bytes(private)


def test_poppler_calls_the_signature_valid_until_a_byte_changes(pdf):
    said = pdfsig(pdf)
    for expected in ("Signature is Valid", "Total document signed", "ETSI.CAdES.detached"):
        assert expected in said
    pdf.write_bytes(pdf.read_bytes().replace(b"vitalrig", b"vitalrug", 1))
    assert "Digest Mismatch" in pdfsig(pdf)


def test_the_pdf_alone_says_who_signed_and_what(pdf, rig, key_file, tmp_path):
    result = rig("verify", pdf, "--key", f"{key_file}.pub")
    assert result.exit_code == 0
    assert "PASS, on the twin" in result.stdout and "signed by vitalrig key" in result.stdout
    assert "was not checked" in rig("verify", pdf).stdout
    assert rig("verify", pdf, "--key", generate(tmp_path / "other")[0]).exit_code == 1


def test_a_changed_or_extended_pdf_is_not_good(pdf):
    good, seeded = pdf.read_bytes(), random.Random(0)
    revised, writer = io.BytesIO(), PdfWriter(pdf, incremental=True)
    writer.add_blank_page()
    writer.write(revised)
    padding = good.rindex(b"0000>")
    places = [padding, len(good) - 1, *(seeded.randrange(good.index(b"%%EOF")) for _ in range(20))]
    changed = [good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :] for at in places]
    unsigned = good[: good.index(b"%%EOF") + 6]
    for content in (*changed, good + b"\n", revised.getvalue(), unsigned, good[:-9], b""):
        pdf.write_bytes(content)
        assert verify_pdf(pdf).exit_status == 1


def test_a_statement_holds_only_for_the_signer_that_it_names(pdf, key_file):
    good, key = pdf.read_bytes(), read_private(key_file)
    statement, unsigned = pdf_signature.check(good).statement, good[: good.index(b"%%EOF") + 6]
    pdf.write_bytes(pdf_signature.sign(unsigned, statement, key, self_signed(key, "Another")))
    assert "signed again" in verify_pdf(pdf).problems[0]


def test_keygen_names_the_signer(run_dir, rig, tmp_path):
    rig("keygen", tmp_path / "lab.key", "--name", "Prüflabor")
    rig("certify", run_dir, "--key", tmp_path / "lab.key", "--allow-emulated")
    found = rig("verify", run_dir / "certificate.pdf", "--key", tmp_path / "lab.key.crt", "--json")
    assert json.loads(found.stdout)["signer"] == "Prüflabor"


def test_a_lab_brings_its_own_certificate(run_dir, rig, key_file, tmp_path, monkeypatch):
    lab_certificate(tmp_path, days=30)
    with pytest.raises(InputError, match=PDF_PASSPHRASE):
        read_identity(tmp_path / "lab.p12")
    monkeypatch.setenv(PDF_PASSPHRASE, "word")
    own = ("--pdf-certificate", tmp_path / "lab.p12")
    assert rig("certify", run_dir, "--key", key_file, "--allow-emulated", *own).exit_code == 0
    pdf = run_dir / "certificate.pdf"
    for trusted in (tmp_path / "lab.pem", Path(f"{key_file}.pub")):
        assert verify_pdf(pdf, trusted).as_json()["signer"] == "Radar Lab"
    assert rig("verify", run_dir).exit_code == 0
    lab_certificate(tmp_path, days=-1)
    assert verify_pdf(pdf, tmp_path / "lab.pem").exit_status == 1
    with pytest.raises(InputError, match="valid only from"):
        read_identity(tmp_path / "lab.pem", tmp_path / "private.pem")
    assert "Signature is Valid" in pdfsig(pdf)


def test_the_examples_text_is_never_signed(run_dir, rig, key_file):
    assert {*read_details(EXAMPLE).placeholders(), "title", "schema_version"} == {
        *Details.model_fields
    }
    with pytest.raises(InputError, match=r"example's text.*laboratory"):
        rig("certify", run_dir, "--key", key_file, "--allow-emulated", "--details", EXAMPLE)
    assert not is_certified(run_dir)


def test_conditions_are_in_words(pdf):
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(pdf).pages).split())
    assert "one adult in the driver seat, planned at 72 beats and 15 breaths a minute." in text
    assert "Motion: at rest." in text and "heart_rate_bpm" not in text


def test_a_replay_names_its_files_and_only_the_options_that_were_given():
    belt = {"file": "/lab/belt.csv", "offset_s": 2}
    replay = Replay.model_validate({"radar": "/lab/radar.npz", "references": [belt]})
    given = {"replay": replay.model_dump(mode="json")}
    lines = conditions(ScenarioRecord(id="a", verdict="pass", definition=given))
    assert lines == ["Recordings: radar from radar.npz; reference from belt.csv (offset 2 s)."]
