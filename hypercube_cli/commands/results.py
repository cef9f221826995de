"""`hypercube results` and `hypercube undo`."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hypercube_cli import options, reading, terminal
from hypercube_core.errors import CheckError, InputError
from hypercube_core.phrases import count, listed, number

if TYPE_CHECKING:
    from hypercube_core.assay.readings import Judgement
    from hypercube_core.batch.state import Batch, Import, StoredFile


def results(
    folder: options.BatchFolder,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="PCR exports, or a pool,result table.")],
    plate: Annotated[
        str | None, typer.Option("--plate", metavar="NAME", help="The PCR plate that the files are of.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what was read, and record nothing.")] = False,
    again: Annotated[bool, typer.Option("--again", help="Use a file although it is already recorded.")] = False,
    split: Annotated[
        bool, typer.Option("--split", help="After round 1, split over-full groups instead of slicing them.")
    ] = False,
    first_tip: options.FirstTip = "A1",
    lab: Annotated[
        Path | None, typer.Option("--lab", metavar="FILE", help="Read results by this lab.toml's [assay] from now on.")
    ] = None,
    target: reading.Target = None,
    trust: reading.Trust = None,
    by_well: reading.ByWell = False,
    sheet: reading.SheetName = None,
    encoding: reading.Encoding = None,
    well_numbers: reading.WellNumbers = None,
) -> None:
    """Record PCR results, then write the next round or end the batch."""
    from hypercube_cli import summary
    from hypercube_cli.folder import changing
    from hypercube_core.batch import recording, store
    from hypercube_core.batch.rounds import advance
    from hypercube_core.settings.reader import load_lab

    how = reading.read_options(
        encoding=encoding, sheet=sheet, well_numbers=well_numbers, target=target, trust=trust, by_well=by_well
    )
    _ask_robots(folder)
    with changing(folder) as opened:
        before = recording.with_assay(opened.batch, load_lab(lab).assay, str(lab)) if lab else opened.batch
        contents = _new_files(before, files, again, before.lab != opened.batch.lab)
        if not contents:
            summary.say_what_is_next(folder, before)
            return
        judgement = recording.judge(before, list(contents), plate, how)
        judgement = replace(judgement, warnings=(*judgement.warnings, *_check_runs(folder, before, judgement)))
        _show(before, judgement)
        if dry_run:
            terminal.next_step("nothing was recorded. If this is right, repeat the command without --dry-run.")
            return
        copies = [store.stored_file(path, data, judgement.plates.get(path, ())) for path, data in contents.items()]
        batch = recording.record(before, judgement, copies, opened.batch.lab.assay)
        split = split or _offer_split(folder, batch)
        with terminal.working("Planning"):
            batch = advance(batch, first_tip, split)
        for copy, data in zip(copies, contents.values(), strict=True):
            store.keep_copy(folder, copy, data)
        opened.commit(batch)
    batch = opened.batch
    summary.show_calls(batch)
    if len(batch.rounds) > len(before.rounds) or batch.open_round is None:
        summary.show_estimate(batch)
    if len(batch.rounds) > len(before.rounds):
        summary.show_round(folder, batch, batch.rounds[-1])
    settled = {pool.name for pool in before.rounds[-1].pools if pool.result}
    if earlier := [r.pool for r in before.rounds[-1].pcr if r.plate in judgement.void and r.pool in settled]:
        terminal.warn(
            f"{listed(earlier)} KEEP the results of an earlier file. If that was of this same void run, they must "
            f"not be reported: repeat `{terminal.command('undo', folder)}` until that file is taken back."
        )
    if judgement.void:
        raise CheckError(
            "".join(f"This run of {name} is void, and clears nobody: {why}.\n" for name, why in judgement.void.items())
            + "Repeat its PCR and record the new export. If the pools must be made again, record them as "
            "invalid in a pool,result table."
        )
    summary.say_what_is_next(folder, batch)


def undo(
    folder: options.BatchFolder,
    pipetted: Annotated[
        bool | None,
        typer.Option("--pipetted/--not-pipetted", help="Whether the round that is withdrawn was pipetted."),
    ] = None,
) -> None:
    """Take back the last results, and the round planned from them."""
    from hypercube_cli import summary
    from hypercube_cli.folder import changing
    from hypercube_core.batch.recording import undo_import

    with changing(folder) as opened:
        before = opened.batch
        later = before.rounds[before.standing_imports[-1].round :] if before.standing_imports else ()
        begun = [(run, at) for held in later for run, at in summary.run_progress(folder, held) if at.has_pipetted]
        if begun and pipetted is False:
            raise InputError(f"The journal shows that run {begun[0][0].number} was begun. Drop --not-pipetted.")
        batch, taken = undo_import(before, True if begun else pipetted)
        opened.commit(batch)
    terminal.say(f"Took back {count(len(taken.pools), 'result')} from {listed(f.name for f in taken.files)}.")
    if taken.assay_before:
        terminal.say("The rules for reading results that came with it are taken back too.")
    for held in later:
        terminal.say(f"Round {held.number} is withdrawn. Do not use its scripts or printed maps.")
        if begun or pipetted is not False:
            terminal.warn(
                f"Round {held.number} {'has been' if begun or pipetted else 'may have been'} pipetted, so what "
                "it draws from the samples counts as gone. If the new results ask for the same pools, it comes "
                "back as it was. If not, discard its plates."
            )
        if any(at.state in ("sent", "running") for _, at in begun):
            terminal.warn(f"A handler may still be running round {held.number}. Stop it at the handler.")
    changed = [s for s, call in before.calls.items() if call.call not in ("pending", batch.calls[s].call)]
    if changed:
        terminal.warn(f"The calls of {count(len(changed), 'sample')} are pending again. Recall any that were sent.")
    terminal.next_step(f"record the right file: {terminal.command('results', folder, 'FILE')}")


def _new_files(batch: "Batch", files: list[Path], again: bool, new_rules: bool) -> dict[Path, bytes]:
    from hypercube_core.batch.recording import recorded_before
    from hypercube_core.batch.store import sha256
    from hypercube_core.files.limits import read_bytes

    new = {}
    for path in files:
        data = read_bytes(path)
        found = recorded_before(batch, sha256(data))
        if found and not (again or ((new_rules or _is_other_dye(path, found[1])) and _is_partly_read(batch, *found))):
            entry, file = found
            where = "".join(f", {plate}{' (void)' * (plate in entry.void)}" for plate in file.plates)
            terminal.say(
                f"{path} is already recorded, as {file.name} at {entry.time}: round {entry.round}{where}. "
                "Nothing changes. If another plate really gave the very same file, add --again."
            )
        else:
            new[path] = data
    return new


def _is_other_dye(path: Path, file: "StoredFile") -> bool:
    """Some exports name their dye only in the file's name, so the same bytes can be of another."""
    from hypercube_core.files.dyes import dye_at_end

    dyes = {dye_at_end(path.stem).casefold(), dye_at_end(Path(file.name).stem).casefold()}
    return len(dyes) == 2 and all(dyes)


def _is_partly_read(batch: "Batch", entry: "Import", file: "StoredFile") -> bool:
    """Whether the file's plate is the only one awaited, so that reading it again cannot land elsewhere."""
    held = batch.rounds[entry.round - 1]
    awaited = {pool.name for pool in held.awaited}
    return {reaction.plate for reaction in held.pcr if reaction.pool in awaited} == set(file.plates)


def _show(batch: "Batch", judgement: "Judgement") -> None:
    for path, plates in judgement.plates.items():
        terminal.say(f"Read {path.name} as {listed(plates)}.")
    if judgement.controls:
        rows = [(c.plate, c.well, c.name, "ok" if c.passed else "FAILED", c.note) for c in judgement.controls]
        terminal.table(("Plate", "Well", "Control", "Verdict", "Read"), rows)
    # In a long round the negatives would push what matters off the screen.
    short = len(judgement.verdicts) <= 40
    pools = [
        (r.plate, r.well, r.pool, v.result, "" if v.ct is None else number(v.ct), v.note)
        for r in batch.rounds[-1].pcr
        if (v := judgement.verdicts.get(r.pool)) and (short or v.result != "negative")
    ]
    if pools:
        terminal.table(("Plate", "Well", "Pool", "Result", "Ct", "Read"), pools[:200])
    if len(judgement.verdicts) > len(pools[:200]):
        negatives = sum(verdict.result == "negative" for verdict in judgement.verdicts.values())
        terminal.say(f"In all, {count(len(judgement.verdicts), 'result')}, of which {negatives:,} are negative.")
    reasons: dict[str, list[str]] = {}
    for pool, why in judgement.open.items():
        reasons.setdefault(why, []).append(pool)
    for why, names in list(reasons.items())[:20]:
        terminal.warn(f"Still open: {listed(names)} ({why}).")
    for warning in judgement.warnings:
        terminal.warn(warning)


def _ask_robots(folder: Path) -> None:
    """Find out how the runs ended that were sent to an OT-2 and not followed."""
    from hypercube_cli.summary import run_progress
    from hypercube_core.batch.store import read_batch

    if not (folder / "journal").is_dir():
        return
    batch = read_batch(folder)
    held = batch.open_round
    if held and batch.lab.handler == "ot2" and any(at.is_open for _, at in run_progress(folder, held)):
        from hypercube_cli.ot2_watching import catch_up, ot2_runs

        catch_up(ot2_runs(folder))


def _check_runs(folder: Path, batch: "Batch", judgement: "Judgement") -> Iterator[str]:
    """Refuse a pool that a run left half made: it would clear samples that were never in it. Yields warnings."""
    from hypercube_cli.summary import run_progress
    from hypercube_core.planning.remainder import pools_awaiting

    held = batch.rounds[-1]
    for run, at in run_progress(folder, held):
        if not at.has_pipetted or at.state == "finished" or run.interrupted:
            continue
        unfinished = pools_awaiting(held.plan, batch.equipment, run, at.done)
        names = [name for name, v in judgement.verdicts.items() if name in unfinished and v.result != "invalid"]
        watch = f"`{terminal.command('watch', folder)}` asks the robot how it ended."
        if names and at.state == "sent":  # left for the App, like a script that was imported there
            yield (
                f"Run {run.number} of round {held.number} was sent to a robot, but was not seen to run. The results of "
                f"{listed(names)} hold only if it finished. If it did not, take them back with `hypercube undo`."
            )
        elif names:
            raise CheckError(
                f"Nothing was recorded: the journal has only {at.done} of the {len(run.steps)} steps of run "
                f"{run.number}, so {listed(names)} may lack samples. "
                + (f"{watch} Otherwise " if at.is_open and at.begun is None else "")
                + f"`{terminal.command('resume', folder, '--run', run.number)}` plans what is left; add "
                f"--last-step {len(run.steps)} if every step was done."
            )


def _offer_split(folder: Path, batch: "Batch") -> bool:
    from hypercube_core.pooling.prevalence import worth_splitting

    if batch.open_round or not worth_splitting(batch.pools, batch.policy):
        return False
    advice = "So many groups are positive that splitting them into smaller groups should take fewer tests than slicing."
    if sys.stdin and sys.stdin.isatty():
        return terminal.ask(f"{advice} Split them?")
    undone = terminal.command("undo", folder, "--not-pipetted")
    terminal.warn(f"{advice} To do so, run `{undone}` and repeat this command with --split.")
    return False


COMMANDS = {"results": results, "undo": undo}
