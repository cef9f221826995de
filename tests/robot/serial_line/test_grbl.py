"""Each of GRBL's traps, and the pump's faults."""

import re

import pytest


def test_it_is_homed_with_dollar_h_and_spoken_to_in_short_lines(grbl):
    assert "$1 is now 255" in grbl.plan(2).run().out
    assert grbl.board.taken[:3] == ["$$", "$1=255", "$H"]
    assert not re.search(rb"\r|G28|\$X|.{80}", grbl.board.heard)
    assert all(line.startswith("G4") for line in grbl.board.taken if "G4" in line)
    grbl.run("--again")
    assert grbl.board.taken.count("$1=255") == 1  # its EEPROM wears


def test_the_pump_and_the_gantry_never_move_together(grbl):
    overlaps = []
    grbl.plan(2).board.pace = grbl.pump.pace = 0.01
    grbl.pump.on_take = lambda line: line.startswith("V") and overlaps.append(grbl.board.moving)
    grbl.board.on_take = lambda line: line.startswith("G53") and overlaps.append(grbl.pump.moving)
    grbl.run()
    assert len(overlaps) > 50
    assert not any(overlaps)


def test_a_work_offset_does_not_shift_the_deck(grbl):
    grbl.plan(2).board.offset = -3
    grbl.run()
    assert grbl.board.moves[0] == ("gantry", (-1, -1, -65))


def test_nothing_follows_an_error(grbl):
    grbl.plan().in_step(2, lambda: setattr(grbl.cable, "to_board", lambda line: line.replace(b"X", b"E")))
    grbl.fails_in(2, "error:20")
    assert sum("E" in line for line in grbl.board.taken) == 1
    assert "E" in grbl.board.taken[-1]


def test_a_damaged_digit_is_found_before_the_next_move(grbl):
    grbl.plan().in_step(2, lambda: setattr(grbl.cable, "to_board", lambda line: line.replace(b"Y-29", b"Y-39")))
    grbl.fails_in(2, "went to [-105.7, -39.85, -65]")
    assert grbl.board.moves[-1] == ("gantry", (-105.7, -39.85, -65))


def test_a_stray_hold_stops_the_run(grbl):
    grbl.plan().in_step(2, lambda: setattr(grbl.board, "held", True))
    grbl.fails_in(2, "Hold:0")


@pytest.mark.parametrize(("code", "cause"), [(1, "limit switch"), (2, "soft limits"), (3, "reset while moving")])
def test_the_ok_after_an_alarm_is_no_success(grbl, code, cause):
    grbl.plan().in_step(2, lambda: (grbl.board.alarm(code), grbl.board.say("ok")))
    grbl.fails_in(2, f"ALARM:{code}", cause)
    assert grbl.pump.taken[-1] == "T"


def test_a_switch_that_jams_while_homing(grbl):
    grbl.plan().board.on_take = lambda line: line == "$H" and setattr(grbl.board, "stuck", "X")
    grbl.refuses("while homing", "ALARM:8")
    assert grbl.board.moves == []


def test_a_switch_that_is_jammed_already(grbl):
    grbl.plan().board.stuck = "XZ"
    grbl.refuses("end stop X and Z is pressed")
    assert "$H" not in grbl.board.taken


@pytest.mark.parametrize(("number", "value", "cause"), [(22, 0, "$22=1"), (13, 1, "$13=0"), (131, 150, "$131")])
def test_settings_that_would_spoil_a_run(grbl, number, value, cause):
    grbl.plan().board.settings[number] = value
    grbl.refuses(cause)


def test_lost_replies_repeat_no_move(grbl):
    grbl.plan(2).run()
    clean, lost = list(grbl.board.moves), [b"ok\r\n", b"/0`\x03\r\n"]
    grbl.board.moves.clear()
    grbl.pump.taken.clear()

    def drop(line):
        return (lost.remove(line) or b"") if line in lost and len(grbl.board.moves) > 12 else line

    grbl.cable.to_host = grbl.cables[1].to_host = drop
    grbl.run("--again")
    assert not lost
    assert grbl.board.moves == clean


@pytest.mark.parametrize(("state", "cause"), [({"blocked": True}, "error 9"), ({"initialised": False}, "error 7")])
def test_a_pump_error_stops_the_run(grbl, state, cause):
    grbl.plan().in_step(2, lambda: vars(grbl.pump).update(state))
    grbl.fails_in(2, cause)


@pytest.mark.parametrize("stroke", [b"", b"/1V2400A100R\r"], ids=["lost", "damaged"])
def test_a_stroke_that_the_pump_did_not_make_stops_the_run(grbl, stroke):
    grbl.plan().in_step(2, lambda: setattr(grbl.cables[1], "to_board", lambda line: stroke if b"A" in line else line))
    grbl.fails_in(2, "the plunger did not move as told")


def test_a_pump_that_is_unplugged(grbl):
    grbl.plan().in_step(2, grbl.cables[1].pull)
    grbl.fails_in(2, "connection to the pump")


def test_a_pump_at_another_address(grbl):
    grbl.write_lab("[machine.pump]\naddress = 2")
    grbl.plan().refuses("no pump with address 2")
    assert "$H" not in grbl.board.taken
