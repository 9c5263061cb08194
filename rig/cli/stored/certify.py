"""`rig keygen`, `rig certify` and `rig verify`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from instruments.base.errors import InputError
from rig.cli.recordings.file_options import AsJson

Run = Annotated[Path, typer.Argument(help="The run's folder.")]
AllowCode = Annotated[
    bool, typer.Option("--allow-code", help="Run a Python chain that the stored run names.")
]


def keygen(
    file: Annotated[Path, typer.Argument(help="The private key to write.")],
    name: Annotated[str, typer.Option(help="The signer's name that PDF readers show.")] = "",
) -> None:
    """Make a signing key, FILE.pub and FILE.crt. RIG_KEY_PASSPHRASE, if set, locks the key."""
    from rig.certify.keys import fingerprint
    from rig.certify.pades.identity import certificate_path, generate_with_certificate

    public_path, public = generate_with_certificate(file, name)
    typer.echo(f"Private key, to keep secret: {file}\nPublic key, to hand out: {public_path}")
    typer.echo(f"X.509 certificate, for PDF readers: {certificate_path(file)}")
    typer.echo(f"Fingerprint: {fingerprint(public)}")


def certify(
    run: Run,
    key: Annotated[Path, typer.Option(metavar="FILE", help="The private key from `rig keygen`.")],
    details: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Laboratory, customer and item, in YAML.")
    ] = None,
    allow_emulated: Annotated[
        bool, typer.Option("--allow-emulated", help="Certify a twin run, marked on every page.")
    ] = False,
    reissue: Annotated[
        str | None, typer.Option(metavar="REASON", help="Replace the run's certificate.")
    ] = None,
    allow_code: AllowCode = False,
    pdf_certificate: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Your own X.509 certificate, as PKCS #12 or PEM."),
    ] = None,
    pdf_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its private key, if that is apart.")
    ] = None,
) -> None:
    """Issue a signed report of a run that passed or failed, as HTML and PDF."""
    from rig.certify import issue
    from rig.certify.details import Details, read_details
    from rig.certify.keys import read_private
    from rig.certify.pades.identity import identity_beside, read_identity
    from rig.results.layout import HTML, PDF

    private, stated = read_private(key), read_details(details) if details else Details()
    for secret in filter(None, (key, pdf_key or pdf_certificate)):
        if secret.resolve().is_relative_to(run.resolve()):
            raise InputError(f"{secret}: lies in the run's folder, which auditors get; move it out")
    if pdf_certificate is not None:
        identity = read_identity(pdf_certificate, pdf_key)
    elif pdf_key is None:
        identity = identity_beside(key, private)
    else:
        raise InputError("--pdf-key needs its certificate; add --pdf-certificate")
    try:
        seal = issue.certify(
            run,
            private,
            stated,
            allow_emulated=allow_emulated,
            allow_code=allow_code,
            reissue=reissue,
            pdf_identity=identity,
        )
    except issue.UncertifiableError as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(3) from None
    if missing := stated.missing():
        typer.echo(f"warning: not stated: {', '.join(missing)}; --details gives them", err=True)
    typer.echo(f"Issued {seal.describe()}\n{run / HTML}\n{run / PDF}")


def verify(
    run: Annotated[Path, typer.Argument(help="The run's folder, or its certificate.pdf alone.")],
    key: Annotated[
        Path | None,
        typer.Option("--key", "--public-key", metavar="FILE", help="The signer's public key."),
    ] = None,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Derive the verdicts again from plan and captures.")
    ] = False,
    allow_code: AllowCode = False,
    as_json: AsJson = False,
) -> None:
    """Check a certificate's signature and every file of its run. Exits with 1 if any is off."""
    from rig.certify.pades.verification import verify_pdf
    from rig.certify.verification import verify_run

    if run.is_file() and recompute:
        raise InputError(f"{run}: --recompute needs the captures; name the run's folder")
    found = verify_pdf(run, key) if run.is_file() else verify_run(run, key, recompute, allow_code)
    typer.echo(json.dumps(found.as_json()) if as_json else found.as_text())
    raise typer.Exit(found.exit_status)


COMMANDS = {"keygen": keygen, "certify": certify, "verify": verify}
