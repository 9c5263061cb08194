from hypothesis import given, settings
from hypothesis import strategies as st

from instruments.transports.scpi import definite_block
from rig.twin.wires.scpi_parser import CommandSet, take_message

quick = settings(max_examples=100, derandomize=True, deadline=None)


def test_a_header_goes_on_from_the_branch_before_it():
    commands, length = take_message(b"sour1:volt 1;freq 2;*TRG;:OUTP ON,(@1,2);:X 'a;b'\nnext")
    assert length == 50
    assert [(c.header, c.args) for c in commands] == [
        ("SOUR1:VOLT", ("1",)),
        ("SOUR1:FREQ", ("2",)),
        ("*TRG", ()),
        ("OUTP", ("ON", "(@1,2)")),
        ("X", ("'a;b'",)),
    ]


@quick
@given(st.binary(max_size=40) | st.just(b"\n;,#15(\n"), st.integers(0, 50))
def test_a_block_is_counted_and_never_ended_early(payload, cut):
    message = b"DATA name," + definite_block(payload) + b"\n"
    assert take_message(message)[0][0].args == ("name", payload)
    assert take_message(message[: min(cut, len(message) - 1)]) is None


@quick
@given(st.text("AV:;,#(')\"*?@ 019\n", max_size=30))
def test_rubbish_only_queues_errors(text):
    commands = CommandSet("identity")
    commands.add("V", lambda command: str(command.number() + command.channel()))
    for command in (take_message(text.encode() + b"\n") or ([], 0))[0]:
        queued = len(commands.errors)
        assert commands.execute(command) is not None or len(commands.errors) > queued


def test_short_and_long_forms_and_nothing_between():
    commands = CommandSet("identity")
    commands.add("OUTPut#[:STATe]?", lambda command: str(command.suffix))
    asked = take_message(b"OUTP?;:output2:stat?;:OUTPU?;:SYST:ERR?\n")[0]
    assert [commands.execute(c) for c in asked] == ["1", "2", None, '-113,"Undefined header"']
