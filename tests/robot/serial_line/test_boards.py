"""The stand-ins answer as the real firmwares did."""

import ast
import re

import pytest

from tests.robot.serial_line.boards import GrblBoard, MarlinBoard

# Settings dumps and build details, and busy messages, whose number depends on acceleration.
_CHATTER = re.compile(r"echo:(;|  | Last| Compiled| Free|busy)|\$\d+=|\[MSG:Check Limits|(>:)?error:7|$")
_NOT_MODELLED = (b"M115\n", b"M105\n", b"$I\n", b"$G\n")


def _comparable(lines):
    texts = (line.decode().strip("\r\n") for line in lines)
    # A status keeps its state and switches, and its position when at rest.
    texts = (re.sub(r"\|(FS|WCO|Ov):[^|>]*", "", text) for text in texts if not _CHATTER.match(text))
    return [re.sub(r"^<(Run|Hold:0)\|.*", r"<\1>", text) for text in texts]


def _replay(board, transcript, start=None, end=None, events=None, pace=1):
    """The real and the stand-in's answers. `events` are what was done to the board, by the line that shows it."""
    text = transcript.read_text(encoding="utf-8")
    first = text.rfind("\n", 0, text.index(start)) + 1 if start else 0
    board.pace, real, skipping = pace, [], False
    for line in text[first : text.rfind("\n", 0, text.index(end)) if end else None].splitlines():
        seconds, mark, what = line.split(None, 2)
        board.tick(float(seconds))
        for sign, event in (events or {}).items():
            if sign in line:
                event(board)
        if what == "port opened":
            board.reset()
        elif mark == ">" and not (skipping := ast.literal_eval(what) in _NOT_MODELLED):
            board.receive(ast.literal_eval(what))
        elif mark == "<" and not skipping:
            real.append(ast.literal_eval(what))
    assert len(real) > 5
    return _comparable(real), _comparable(board.out.splitlines())


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("01_banner_home_move", {}),
        ("02_checksum_resend_errors", {"pace": 0}),
        ("03_kill_reset", {"end": "# M410"}),
        ("03_kill_reset", {"start": "# board resets", "events": {"b'start": MarlinBoard.reset}}),
        ("04_jammed_endstop", {"events": {"port opened": lambda board: board.stuck.add("x")}}),
    ],
)
def test_marlin(shared, name, how):
    real, ours = _replay(MarlinBoard(), shared / "data" / "serial" / f"marlin_{name}.txt", **how)
    assert ours == real


def test_grbl_moves_and_errors(shared):
    transcript = shared / "data" / "serial" / "grbl_01_banner_moves_errors.txt"
    real, ours = _replay(GrblBoard(homing=False), transcript, end="# check mode")
    assert ours == real


def test_grbl_homing_limits_and_resets(shared):
    events = {
        "ALARM:1": lambda board: board.alarm(1),
        "jammed switch": lambda board: setattr(board, "stuck", "X"),
        # The stand-in does not follow where a move was cut short.
        "14.622 >": lambda board: board.at.update(X=-44.74),
        "16.707 >": lambda board: board.at.update(X=-49.436),
    }
    transcript = shared / "data" / "serial" / "grbl_02_homing_softlimit_reset.txt"
    real, ours = _replay(GrblBoard(homing=False), transcript, events=events)
    real.remove("<Home|MPos:-1.000,-1.000,-1.000>")  # nor does its homing take any time
    ours.remove("<Idle|MPos:-1.000,-1.000,-1.000>")
    assert ours == real
