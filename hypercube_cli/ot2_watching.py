"""Following a run on an OT-2: progress, pauses, the door and Ctrl-C."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from hypercube_cli import following, keyboard, summary, terminal
from hypercube_cli.folder import open_batch
from hypercube_cli.following import Display, Taken
from hypercube_cli.terminal import command, say
from hypercube_core.batch.store import read_batch
from hypercube_core.errors import CheckError, InputError
from hypercube_robot.ot2.answers import RobotRun
from hypercube_robot.ot2.link import RefusedError, UnreachableError
from hypercube_robot.ot2.robot import Robot, connected
from hypercube_robot.ot2.tracking import Tracker

POLL_S = 1.0
HURRIED_BACK_OFF_S = (0.5, 1)  # for when somebody is waiting to hear that the robot cannot be reached


def ot2_runs(folder: Path, wanted: int | None = None) -> list[Taken]:
    """The open round's runs, if the batch is for an OT-2."""
    batch = read_batch(folder)
    if batch.lab.handler == "flex":
        raise InputError(
            f"{folder} is planned for a Flex, and hypercube drives only an OT-2 over the network. Import the "
            f"scripts in {folder / f'round-{len(batch.rounds)}' / 'flex'} into the Opentrons App, and run them there."
        )
    if batch.lab.handler != "ot2":
        raise InputError(
            f"{folder} is planned for the handler {batch.lab.handler}, not for an OT-2. "
            f"`{command('status', folder)}` says how to do its runs."
        )
    return following.runs_of(folder, batch, wanted)


def tracker_of(taken: Taken, robot: Robot) -> Tracker:
    return Tracker(robot, taken.journal, taken.run, taken.batch.created)


def is_on(taken: Taken, robot: Robot) -> bool:
    """At the address that it was sent to, or on a robot that has it under another."""
    at = taken.journal.read()
    run_id = at.details.get("run_id")
    return at.handler == robot.address or bool(run_id and robot.run(run_id))


def catch_up(runs: Sequence[Taken], robot: Robot | None = None) -> None:
    """Journal what has become of the runs that nobody is following. `robot` is one that is connected already."""
    for taken in runs:
        if not (at := taken.journal.read()).is_open or taken.journal.is_claimed():
            continue
        try:
            with ExitStack() as stack:
                stack.enter_context(taken.journal.claim())
                its = robot if robot and is_on(taken, robot) else stack.enter_context(connected(at.handler))
                if its is not robot:
                    its.link.back_off_s = HURRIED_BACK_OFF_S
                if taken.journal.read().is_open and tracker_of(taken, its).look() is None:
                    say(following.log_end(taken))
        except CheckError as error:
            terminal.warn(f"Nothing new is known of run {taken.run.number}. {error}")


def watch(folder: Path, wanted: int | None, address: str | None) -> None:
    runs = ot2_runs(folder, wanted)
    sent = [taken for taken in runs if taken.journal.read().is_open]
    if address is None and not sent:
        say("No run that hypercube sent is under way. For one that was imported into the App, add --robot HOST.")
        summary.say_what_is_next(folder, open_batch(folder, spare_programs=True))
        return
    sent.sort(key=lambda taken: taken.journal.is_claimed())
    with connected(address or sent[0].journal.read().handler, terminal.warn) as robot:
        here = [taken for taken in sent if is_on(taken, robot)] if address else sent
        taken = here[0] if here else _made_in_the_app(folder, runs, robot)
        with taken.journal.claim():
            tracker = tracker_of(taken, robot)
            catch_up([other for other in sent if other is not taken], robot)
            say(f"Following run {taken.run.number} on {robot.title}.")
            follow(taken, tracker)


def _made_in_the_app(folder: Path, runs: Sequence[Taken], robot: Robot) -> Taken:
    for taken in (taken for taken in runs if not taken.journal.read().is_open and not taken.journal.is_claimed()):
        with taken.journal.claim():
            tracker = tracker_of(taken, robot)
            if taken.journal.read().has_pipetted:
                warn_of_second_run(taken, tracker)
            elif adopt_from_app(taken, tracker):
                return taken
    raise CheckError(
        f"{robot.title} has no new run of this round to follow. `{command('status', folder)}` shows where each "
        "run stands."
    )


def adopt_from_app(taken: Taken, tracker: Tracker) -> bool:
    """Enter a run of the script that was set up in the App in the journal, if the robot has one."""
    if not (found := tracker.unknown_runs()):
        return False
    if len(found) > 1:
        warn_of_second_run(taken, tracker)
    tracker.adopt(found[-1])
    following.log(taken, f"was found on {tracker.robot.title}, set up in the App.")
    return True


def warn_of_second_run(taken: Taken, tracker: Tracker) -> None:
    if tracker.unknown_runs():
        terminal.warn(
            f"{tracker.robot.title} has more than one run of the script of run {taken.run.number}. If more than one "
            f"had the samples, make its pools afresh: {taken.command('resume', '--last-step', 0, '--unsure', 'all')}"
        )


def follow(taken: Taken, tracker: Tracker, start: RobotRun | None = None) -> None:
    """Until the run ends, keeping the journal. The caller holds its claim. `start` is a waiting run to start."""
    robot = tracker.robot
    with Display(taken) as display:
        watcher = _Watcher(taken, tracker, display)
        robot.link.tell = watcher.warn
        while True:
            try:
                waiting, start = start, None
                if waiting and robot.play(waiting):
                    watcher.say(f"Run {taken.run.number} has started. Ctrl-C pauses it.")
                if taken.journal.read().is_open:
                    watcher.keep_up()
                break
            except KeyboardInterrupt:
                with display.aside():
                    _interrupt(taken, tracker)
            except (UnreachableError, RefusedError) as error:
                raise CheckError(
                    f"{error}\nThe robot may still be running: the journal has {tracker.done} of its "
                    f"{len(taken.run.steps)} steps. Follow it again with `{taken.command('watch')}`. If it has "
                    f"lost power, switch it on, leave the deck as it is, and run `{taken.command('resume')}`."
                ) from None
    following.conclude(taken)


class _Watcher:
    """Says each thing once. It never ends a pause unless the operator answers that very pause."""

    def __init__(self, taken: Taken, tracker: Tracker, display: Display) -> None:
        self._taken, self._tracker, self._robot, self._display = taken, tracker, tracker.robot, display
        self._door_is_open = False

    def say(self, text: str, style: str | None = None) -> None:
        with self._display.aside():
            say(text, style)

    def warn(self, text: str) -> None:
        with self._display.aside():
            terminal.warn(text)

    def keep_up(self) -> None:
        while run := self._tracker.look():
            self._mind_door()
            if run.status in ("running", "finishing", "stop-requested"):
                self._display.show(self._tracker.done, "stopping" * (run.status == "stop-requested"))
                self._robot.link.wait(POLL_S)
            else:
                self._display.show(self._tracker.done, "waiting")
                with self._display.aside():
                    self._stand_by(run)
        self._display.show(self._tracker.done)

    def _mind_door(self) -> None:
        door = self._robot.door()
        was_open, self._door_is_open = self._door_is_open, door is not None and door.status == "open"
        if door and self._door_is_open and not was_open and not door.door_required_closed_for_protocol:
            self.warn("The robot's door is open, and the robot is not set to pause for that. Keep hands out.")

    def _stand_by(self, run: RobotRun) -> None:
        """Until the run's state changes, here or in the App."""
        asks = run.status == "paused" and keyboard.is_attended()
        if asks:
            keyboard.forget_typed()
        say(self._news(run, asks), "bold yellow")
        while (now := self._robot.run(run.id)) and (now.status, now.actions) == (run.status, run.actions):
            line = keyboard.typed_line() if asks else None
            if line is None:
                self._robot.link.wait(POLL_S)
            elif line.strip().lower() in ("y", "yes"):
                self._robot.play(run)
            else:
                say("Still paused. Type y and Enter to continue, or press Ctrl-C to stop the run.")
        if now and now.status == "running":
            say("The robot is running.")

    def _news(self, run: RobotRun, asks: bool) -> str:
        if run.status == "idle":
            return "The run waits to be started in the Opentrons App. Ctrl-C leaves it waiting."
        if "door" in run.status:
            return "The robot's door is open, so the run has paused. Close the door."
        if run.status != "paused":
            return f"The robot needs attention ({run.status}). See the Opentrons App."
        message = self._robot.pause_message(run.id)
        ways = f"resume in the Opentrons App, or run `{self._taken.command('continue')}`"
        return (
            f"Paused with {self._tracker.done} of {len(self._taken.run.steps)} steps done. {message}".rstrip()
            + f"\nTo continue, {'type y and Enter here, or ' * asks}{ways}."
        )


def _interrupt(taken: Taken, tracker: Tracker) -> None:
    """After Ctrl-C: pause, and ask whether to stop. Returns if the run is to be followed further."""
    robot, patience = tracker.robot, tracker.robot.link.back_off_s
    robot.link.back_off_s = HURRIED_BACK_OFF_S
    try:
        if tracker.run_id:
            robot.halt(tracker.run_id, "pause")
        run = tracker.look() if taken.journal.read().is_open else None
    except (CheckError, KeyboardInterrupt):
        raise CheckError(
            f"{robot.title} did not confirm the pause, and MAY STILL BE MOVING. If it must stop now, switch it "
            f"off. Otherwise: {taken.command('watch')}"
        ) from None
    finally:
        robot.link.back_off_s = patience
    if run is None or run.status in ("finishing", "stop-requested"):
        return
    if run.status == "idle":
        raise CheckError(f"Run {taken.run.number} still waits on the robot. Follow it with: {taken.command('watch')}")
    say("\nThe robot pauses when its present move ends.", "bold yellow")
    try:
        if terminal.ask("Stop the run for good? (Ctrl-C again leaves it paused.)"):
            robot.halt(run.id, "stop")
    except (InputError, KeyboardInterrupt):
        raise CheckError(
            f"Run {taken.run.number} is left paused on {robot.title}. Go on with `{taken.command('continue')}`, "
            f"or end it with `{taken.command('stop')}`."
        ) from None
