"""What a certificate says, in the order of a test report (ISO/IEC 17025, 7.8)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from rig.certify.details import Details
from rig.certify.document import results
from rig.certify.document.blocks import Block, Document, Heading, Mark, Prose, TableBlock
from rig.certify.eligibility import deviations, reanalysis
from rig.report import wording
from rig.report.equipment import role_of
from rig.results.layout import SEAL, SIGNATURE
from rig.results.record import RunRecord
from rig.results.storage import RESULTS

_NOT_STATED = "Not stated"
_LABELLED = (25, 75)
_METHOD = (
    "Each scenario was recorded and judged as its plan lays down. The rates of the thing under "
    "test, named above, are compared window by window with those of references recorded at the "
    "same time, and its decisions with the planned scene. A scenario whose evidence is bad is "
    "invalid, and neither meets nor misses a limit."
)
_UNCERTAINTY = (
    "Intervals are at 95 %. For rates they hold the scatter between windows, allowing for overlap "
    "and for repeated subjects, the bound on the alignment of the clocks, and a bound on the "
    "reference's offset of {}. That of a largest error describes this recording alone."
)


@dataclass(frozen=True)
class Issue:
    """The identity, date and signing key of one issue of a certificate."""

    id: str
    issued_at: datetime
    fingerprint: str
    sha256: Mapping[str, str]  # of the run's files
    amendment: str | None = None
    findings: tuple[str, ...] = ()  # of deriving the run again, beyond what its record says
    changes: tuple[str, ...] = ()  # of a reanalysis


def compose(run_dir: Path, record: RunRecord, details: Details, issue: Issue) -> Document:
    """Assemble a certificate's contents, ready to be rendered as HTML or PDF.

    Args:
        run_dir: The run's folder, which holds the series that the figures are drawn from.
        record: The run's results.
        details: What the laboratory states.
        issue: The certificate's identity, date and key.

    Returns:
        The document.
    """
    tally = wording.tally(record)
    counts = ", ".join(f"{n} {wording.VERDICT_WORDS[v].lower()}" for v, n in tally.items() if n)
    blocks = [
        *_identity(record, details, issue),
        *results.requirements(record),
        *results.coverage(record),
        *_method(record, details),
        *_equipment(record),
        *_deviations(record, details, issue),
        *results.across_scenarios(run_dir, record),
        *results.by_scenario(run_dir, record),
        *_integrity(record, details, issue),
    ]
    summary = f"Plan {wording.run_name(record)}. Scenarios: {counts}."
    verdict, emulated = wording.run_verdict(record), wording.is_emulated(record)
    return Document(issue.id, details.title, verdict, summary, emulated, blocks)


def _identity(record: RunRecord, details: Details, issue: Issue) -> Iterator[Block]:
    for heading, sentence in wording.caveats(record):
        yield Prose(f"{heading}. {sentence}", "item")
    if issue.amendment:
        yield Prose(issue.amendment, "item")
    live = [s for s in record.scenarios if s.source != "replay"]  # a replay's date is unknown
    starts = [*(s.started_at for s in live), *(a.started_at for s in live for a in s.attempts)]
    began = sorted(filter(None, starts))
    radars = (d for _, d in wording.equipment(record) if role_of(d) == "radar")
    recorded = "; ".join(f"{d.model}, serial number {d.serial or 'unknown'}" for d in radars)
    rows = {
        "Certificate": issue.id,
        "Issued": wording.moment(issue.issued_at),
        "Laboratory": details.laboratory or _NOT_STATED,
        "Place of test": details.location or _NOT_STATED,
        "Customer": details.customer or _NOT_STATED,
        "Item": details.item or _NOT_STATED,
        "Item identification": details.item_id or record.unit_serial or _NOT_STATED,
        "Unit's serial number": record.unit_serial if details.item_id else "",
        "Operator": record.operator,
        "Radar as recorded": recorded,
        "Condition": details.item_condition,
        "Received": details.received,
        "Sampling": details.sampling,
        "Environment": details.environment,
        "First recording began": wording.moment(began[0]) if began else "",
        "Last recording began": wording.moment(began[-1]) if began else "",
        "Judged": wording.moment(record.finished_at or record.started_at),
        "External results": details.external_results or "None declared",
    }
    yield Heading("Identification")
    yield TableBlock(_LABELLED, [row for row in rows.items() if row[1]])
    yield Prose("The results apply only to the items tested, in the scenarios listed.", "small")


def _method(record: RunRecord, details: Details) -> Iterator[Block]:
    yield Heading("Method and decision rule")
    yield from (Prose(text) for text in (details.method, _METHOD) if text)
    yield from map(Prose, wording.decision_rules(record))
    yield Prose("A marginal value is within its limit, but in the last tenth of the allowed range.")
    offsets = dict.fromkeys(
        f"{rule.heart_reference_bpm:g} bpm (heart) and {rule.breathing_reference_bpm:g} bpm "
        "(breathing)"
        for rule in map(wording.decision_rule, record.scenarios)
    )
    yield Prose(_UNCERTAINTY.format(" or ".join(offsets)))


def _equipment(record: RunRecord) -> Iterator[Block]:
    yield Heading("Equipment")
    rows = [
        (
            bench,
            d.name + (" (emulated)" if d.emulated else ""),
            d.model,
            d.serial or wording.ABSENT,
            (d.firmware or wording.ABSENT)
            + (f"\nSHA-256 {d.firmware_sha256}" if d.firmware_sha256 else ""),
            str(d.calibration_due or _NOT_STATED),
        )
        for bench, d in wording.equipment(record)
    ]
    heads = ("Bench", "Device", "Model", "Serial number", "Firmware", "Calibration due")
    yield TableBlock((10, 18, 17, 15, 25, 15), rows, heads) if rows else Prose("None is on record.")


def _deviations(record: RunRecord, details: Details, issue: Issue) -> Iterator[Block]:
    yield Heading("Deviations")
    listed = [*details.deviations, *reanalysis(record, issue.changes), *deviations(record)]
    listed += issue.findings
    yield from [Prose(text, "item") for text in listed] or [Prose("None.")]
    yield Heading("Repeated attempts")
    rows: list[tuple[str | Mark, ...]] = [
        (s.id, wording.moment(a.started_at), "; ".join(a.reasons), a.capture or "", Mark(a.verdict))
        for s in record.scenarios
        for a in s.attempts
    ]
    heads = ("Scenario", "Started", "Why it was repeated", "Capture", "Verdict")
    if rows:
        yield TableBlock((16, 14, 40, 20, 10), rows, heads)
    else:
        yield Prose("No scenario was repeated.")


def _integrity(record: RunRecord, details: Details, issue: Issue) -> Iterator[Block]:
    yield Heading("Authorisation and integrity")
    sources = [("Plan", record.plans), ("Bench", record.benches)]
    yield TableBlock(
        _LABELLED,
        [
            ("Authorised by", details.authorised_by or _NOT_STATED),
            ("Signing key, SHA-256", issue.fingerprint),
            ("Run", f"{record.run_id}, seed {record.seed}"),
            (f"{RESULTS}, SHA-256", issue.sha256[RESULTS]),
            *((f"{kind} {f.name}, SHA-256", f.sha256) for kind, files in sources for f in files),
            *((f"List {f.name}, SHA-256", f.sha256) for f in record.requirement_lists),
            ("Rules", f"Version {record.rules}"),
            ("Software", ", ".join(f"{name} {v}" for name, v in record.versions.items())),
        ],
    )
    yield Prose(
        f"{SEAL} holds the hash of this document and of every other file in the run's folder, and "
        f"{SIGNATURE} its Ed25519 signature. “rig verify RUN --key KEY.pub --recompute” checks "
        "them, and derives the verdicts again from the raw captures. The PDF carries a signature "
        "of its own, which “rig verify certificate.pdf” checks. This document claims no "
        "accreditation and no conformity with a standard.",
        "small",
    )
    yield Prose(f"End of certificate {issue.id}.")
