"""Pausing, continuing and stopping a run on an OT-2, also while another window follows it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hypercube_cli import ot2_watching, summary, terminal
from hypercube_cli.following import Taken
from hypercube_cli.terminal import command, say
from hypercube_core.batch.store import read_batch
from hypercube_core.errors import CheckError, InputError
from hypercube_core.phrases import listed
from hypercube_robot.ot2.answers import RobotRun
from hypercube_robot.ot2.robot import Robot, connected
from hypercube_robot.ot2.tracking import check_same_robot

_STOP_POLLS = 120  # the robot drops its tips and homes first


def pause(folder: Path, wanted: int | None, address: str | None) -> None:
    with _under_way(folder, wanted, address) as (taken, robot, run):
        if run.status == "idle":
            raise CheckError(f"Run {taken.run.number} has not started. To withdraw it: {taken.command('stop')}")
        robot.halt(run.id, "pause")
        run = robot.run(run.id) or run
        if run.has_ended or run.status in ("finishing", "stop-requested"):
            raise CheckError(f"Run {taken.run.number} is ending, and cannot pause. See: {taken.command('watch')}")
    say(f"Run {taken.run.number} on {robot.title} pauses when its present move ends.")
    terminal.next_step(f"go on with `{taken.command('continue')}`, or end it with `{taken.command('stop')}`.")


def carry_on(folder: Path, wanted: int | None, address: str | None, yes: bool) -> None:
    with _under_way(folder, wanted, address) as (taken, robot, run):
        name = f"Run {taken.run.number}"
        if run.status == "idle":
            start = taken.command("upload", "--robot", robot.address, "--start")
            raise CheckError(f"{name} has not started. Start it, after the deck checklist, with: {start}")
        if "door" in run.status:
            raise CheckError(f"The door of {robot.title} is open. Close it, and repeat the command.")
        if run.status != "paused":
            say(f"{name} is not paused: it is {run.status}.")
        else:
            if message := robot.pause_message(run.id):
                say(f"{name} has paused for this: {message}", "bold yellow")
                if not (yes or terminal.ask("Is that done?")):
                    terminal.next_step(f"the run stays paused. When it is done: {taken.command('continue')}")
                    return
            if not robot.play(run):
                raise CheckError(f"{name} was changed from elsewhere meanwhile. Repeat the command if it is paused.")
            say(f"{name} is running on {robot.title}.")
    _say_how_to_follow(taken)


def stop(folder: Path, wanted: int | None, address: str | None, yes: bool) -> None:
    with _under_way(folder, wanted, address) as (taken, robot, run):
        question = f"A stopped run cannot go on. Stop run {taken.run.number} on {robot.title}?"
        if not (yes or run.status == "idle" or terminal.ask(question)):
            _say_how_to_follow(taken)
            return
        robot.halt(run.id, "stop")
        with terminal.working("Stopping"):
            for _ in range(_STOP_POLLS):
                if (now := robot.run(run.id)) is None or now.has_ended:
                    break
                robot.link.wait(ot2_watching.POLL_S)
        say(f"{robot.title} was told to stop.")
        ot2_watching.catch_up([taken], robot)
    if taken.journal.read().is_open:
        _say_how_to_follow(taken)
    else:
        summary.say_what_is_next(folder, read_batch(folder))


@contextmanager
def _under_way(folder: Path, wanted: int | None, address: str | None) -> Iterator[tuple[Taken, Robot, RobotRun]]:
    sent = [taken for taken in ot2_watching.ot2_runs(folder, wanted) if taken.journal.read().is_open]
    if not sent:
        raise CheckError(
            f"The journal has no {f'run {wanted}' if wanted else 'run'} under way: see `{command('status', folder)}`. "
            "A run that was imported into the Opentrons App is paused and stopped there."
        )
    if len(sent) > 1 and address is None:
        raise InputError(f"Runs {listed(taken.run.number for taken in sent)} are under way. Say which, with --run K.")
    with connected(address or sent[0].journal.read().handler, terminal.warn) as robot:
        robot.link.back_off_s = ot2_watching.HURRIED_BACK_OFF_S
        if (taken := next((taken for taken in sent if ot2_watching.is_on(taken, robot)), None)) is None:
            raise CheckError(f"{robot.title} has no such run. `{command('status', folder)}` shows where each went.")
        check_same_robot(robot, taken.journal)
        run = _robot_run(taken, robot)
        if run is None:  # it has ended, or the App has replaced it
            ot2_watching.catch_up([taken], robot)
            run = _robot_run(taken, robot)
        if run is None:
            raise CheckError(f"Run {taken.run.number} has ended already. See `{command('status', folder)}`.")
        yield taken, robot, run


def _robot_run(taken: Taken, robot: Robot) -> RobotRun | None:
    run_id = taken.journal.read().details.get("run_id")
    run = robot.run(run_id) if run_id else None
    return None if run is None or run.has_ended else run


def _say_how_to_follow(taken: Taken) -> None:
    if taken.journal.is_claimed():
        terminal.next_step(f"go back to the window that follows run {taken.run.number}.")
    else:
        terminal.next_step(f"follow it, so that the journal has every step: {taken.command('watch')}")
