"""Marlin on a bad line, and each of its failures that still answer ok."""

import random
import re
from pathlib import Path

import pytest


def _commands():
    lines = Path("b/round-1/marlin/run-1.gcode").read_text().splitlines()
    return [line for line in lines if line and not line.startswith(";")]


def _assert_each_command_once(rig):
    planned = _commands()
    assert [command for command in rig.board.taken if command in planned] == planned
    assert len(rig.board.moves) == sum(command.startswith("G1") for command in planned)


def _noise(seed, share, hits):
    """Changes, drops or adds a byte anywhere in a line, its end included; or loses the line."""
    chance = random.Random(seed)

    def damage(line):
        if chance.random() >= share:
            return line
        at, other = chance.randrange(len(line)), bytes([chance.randrange(256)])
        hits.append(line)
        return chance.choice(
            [b"", *(line[:at] + middle + line[at + 1 :] for middle in (other, b"", line[at : at + 1] * 2))]
        )

    return damage


@pytest.mark.parametrize("ok_after_resend", [True, False])
def test_with_one_line_in_a_hundred_damaged_every_move_is_made_once(marlin, ok_after_resend):
    hits = []
    marlin.plan(24).board.ok_after_resend = ok_after_resend
    marlin.cable.to_board, marlin.cable.to_host = _noise(1, 0.01, hits), _noise(2, 0.01, hits)
    marlin.run()
    assert len(hits) > 20
    _assert_each_command_once(marlin)


def _once(pattern, change, skip=12):
    """Changes the first matching line after `skip` of them."""
    seen = []

    def alter(line):
        seen.extend(re.findall(pattern, line)[:1])
        return change(line) if re.search(pattern, line) and len(seen) == skip + 1 else line

    return alter


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda line: b"O" + line[1:], id="its N, so that no checksum is looked at"),
        pytest.param(lambda line: line[:-1], id="its end"),
        pytest.param(lambda line: line.replace(b" E", b"\nE"), id="split in two"),
        pytest.param(lambda line: b"", id="lost"),
        pytest.param(lambda line: line * 2, id="doubled"),
    ],
)
def test_a_damaged_stroke_is_made_once(marlin, change):
    marlin.plan(2).cable.to_board = _once(rb"G1 E", change)
    marlin.run()
    _assert_each_command_once(marlin)


def test_lost_oks_repeat_nothing(marlin):
    lost = [b"ok\n"] * 3
    marlin.plan(2).in_step(2, lambda: setattr(marlin.cable, "to_host", drop), "G1 E")

    def drop(line):
        return lost.pop()[:0] if line in lost else line

    marlin.run()
    assert not lost
    _assert_each_command_once(marlin)
    assert len(set(re.findall(rb"N\d+ G1 E", marlin.board.heard))) == marlin.board.heard.count(b"G1 E")


def test_a_lost_resend_whose_ok_arrives_skips_nothing(marlin):
    marlin.plan(2).cable.to_board = _once(rb"G1 E", lambda line: line.replace(b"E", b"E1"))
    errors, resends = _once(rb"Error", lambda line: b"", 0), _once(rb"Resend", lambda line: b"", 0)
    marlin.cable.to_host = lambda line: resends(errors(line))
    marlin.run()
    _assert_each_command_once(marlin)


def test_a_board_that_opening_does_not_reset_is_renumbered(marlin):
    marlin.plan(2).cable.banner_after_s = 0
    marlin.board.last, marlin.board.reset = 700, lambda: marlin.board.say("ok")
    assert "finished" in marlin.run().out


def test_a_line_that_is_always_damaged_ends_the_run(marlin):
    marlin.plan().in_step(2, lambda: setattr(marlin.cable, "to_board", lambda line: line.replace(b"*", b"0*")))
    marlin.fails_in(2, "damaged 12 times")


def test_a_reset_whose_banner_is_lost_is_still_found(marlin):
    marlin.plan().in_step(2, marlin.board.reset)
    marlin.cable.to_host = lambda line: b"" if re.match(rb"start| External|Marlin", line) else line
    marlin.fails_in(2, "reset")


@pytest.mark.parametrize(("says_busy", "seconds"), [(True, 2.5), (False, 1)])
def test_a_long_move_is_waited_for(marlin, says_busy, seconds):
    def dawdle():
        marlin.board.pace, marlin.board.moving_until = 0.02, marlin.board.now + seconds

    marlin.plan(2).board.says_busy = says_busy
    marlin.in_step(2, dawdle, "M400")
    marlin.run()
    _assert_each_command_once(marlin)


def test_a_cold_plunger_stops_the_run(marlin):
    marlin.plan().in_step(2, lambda: setattr(marlin.board, "cold", True))
    marlin.fails_in(2, "the plunger did not move", "cold extrusion")
    assert marlin.board.taken[-1].startswith("G1 E")
    assert marlin.board.halted


def test_a_cold_lock_that_cannot_be_lifted_is_found_before_any_sample(marlin):
    marlin.plan().board.unknown.add("M302")
    marlin.refuses("the plunger did not move")


def test_a_stroke_that_is_too_long_is_found_before_any_sample(marlin):
    marlin.plan().board.longest_e = 20
    marlin.refuses("too long extrusion")


def test_soft_limits_inside_the_labs_are_refused(marlin):
    marlin.plan().board.reported_most = 180
    marlin.refuses("keeps X within 0 to 180")
    assert "G28" not in marlin.board.taken


def test_a_clamped_move_stops_the_run_before_the_tip_goes_down(marlin):
    marlin.plan().board.most = 170
    marlin.fails_in(1, "went to [94.3, 170, 125] when sent to [94.3, 179.15, 125]")
    assert marlin.board.moves[-1] == ("gantry", (94.3, 170, 125))


def test_an_unknown_command_stops_the_run(marlin):
    marlin.plan().in_step(2, lambda: marlin.board.unknown.add("M400"))
    marlin.fails_in(2, "does not know M400")


def test_a_build_without_what_it_need_not_have_runs(marlin):
    marlin.plan(2).board.unknown.update({"M200", "M221", "M211"})
    assert "finished" in marlin.run().out


def test_a_stuck_end_stop_is_found_before_homing(marlin):
    marlin.plan().board.stuck.add("y")
    marlin.refuses("y_min is pressed")
    assert "G28" not in marlin.board.taken


def test_a_home_that_is_not_the_labs_is_refused(marlin):
    marlin.write_lab("home_mm = [0, 0, 200]")
    marlin.plan().refuses("homing ended at [0, 0, 0]")
    assert marlin.board.moves == []


@pytest.mark.parametrize("said", ["Error:MINTEMP triggered, system stopped!", "echo:endstops hit:  Z:12.00"])
def test_the_firmwares_own_faults_stop_the_run(marlin, said):
    marlin.plan().in_step(2, lambda: marlin.board.say(said))
    marlin.fails_in(2, said)


def test_every_line_is_numbered_short_and_fixed_point(marlin):
    marlin.write_lab("trash_x_mm = 45\ntrash_y_mm = 0.00001")
    marlin.plan(2).run()
    lines = marlin.board.heard.decode().splitlines()
    assert lines[0] == "N0 M110 N0*125"
    assert any("X45 Y0 Z" in line for line in lines)
    for number, line in enumerate(lines):
        assert re.fullmatch(rf"N{number}( [A-Z]-?\d+(\.\d+)?)+\*\d+", line)
        assert len(line) <= 95
