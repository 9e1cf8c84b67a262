"""The kill switch and a lost signal, as the flight's own RC decoding sees them."""

from firmware import radio
from host_sim.board.bench.session import Session
from host_sim.board.bench.workbench import Action
from host_sim.errors import CheckFailed

_KILL_CHANNEL = radio.STICKS.size + radio.KILL + 1
_MOVED_US = 200
_POLL_S = 0.25
_SETTLE_S = 0.3  # longer than a switch must rest
_LONGEST_LOSS_S = 3.0  # a receiver holds its channels for a second or so
_LONGEST_BINDING_S = 10.0


def check_kill_switch(session: Session) -> str:
    if session.airframe.parts.receiver == "none":
        return "the airframe has no receiver, and so no kill switch"
    run = _with_switch(session, "Set the kill switch to run.", False)
    kill = _with_switch(session, "Set the kill switch to kill.", True)
    released = _with_switch(session, "Set the kill switch back to run.", False)
    states = [each["switches"][radio.KILL] == radio.HIGH for each in (run, kill, released)]
    before_us, after_us = (each["channels"][_KILL_CHANNEL - 1] for each in (run, kill))
    if states == [False, True, False]:
        return f"channel {_KILL_CHANNEL} goes from {before_us} to {after_us} us, which kills"
    if states[:2] == [False, True]:
        raise CheckFailed(f"it stayed at kill: put channel {_KILL_CHANNEL} on a plain switch")
    if before_us - after_us > _MOVED_US:
        raise CheckFailed(f"it works backwards: reverse channel {_KILL_CHANNEL} in the transmitter")
    if after_us - before_us > _MOVED_US:
        raise CheckFailed(
            f"it goes from {before_us} to {after_us} us: set channel {_KILL_CHANNEL}'s ends to 1000"
            " and 2000 us"
        )
    pairs = enumerate(zip(run["channels"], kill["channels"]), 1)
    moved = [str(number) for number, (a, b) in pairs if abs(a - b) > _MOVED_US]
    seen = f"channel {' and '.join(moved)}" if moved else "no channel"
    raise CheckFailed(f"it moves {seen}: give it channel {_KILL_CHANNEL} in the transmitter")


def check_rc_loss(session: Session) -> str:
    if session.airframe.parts.receiver == "none":
        return "the airframe has no receiver"
    if _with_switch(session, "Leave the kill switch at run.", False)["switches"][radio.KILL] == (
        radio.HIGH
    ):
        raise CheckFailed("the kill switch is on, which would hide a failsafe that sets it")
    session.instruct("Switch the transmitter off.", Action(transmitter=False))
    lost = _await_signal(session, False, _LONGEST_LOSS_S)
    session.instruct("Switch the transmitter on again.", Action(transmitter=True))
    cure = "set the receiver's failsafe to 'no pulses' or 'cut'"
    if lost["channels"]:
        raise CheckFailed(f"the receiver goes on sending, so the loss is never seen: {cure}")
    if lost["switches"][radio.KILL] == radio.HIGH:
        raise CheckFailed(f"the loss sets the kill switch, and would stop it in the air: {cure}")
    if not _await_signal(session, True, _LONGEST_BINDING_S)["channels"]:
        raise CheckFailed("the signal did not come back: check the receiver's binding")
    silence_s = session.ask("settings")["parameters"]["FS_LINK_TIME"]
    automatic = f"after {silence_s:g} s with no ground station" if silence_s else "never"
    return (
        "the board sees the signal go and come back. In a piloted mode it would return at once;"
        f" in an automatic one, {automatic} (FS_LINK_TIME)"
    )


def _with_switch(session: Session, text: str, kill: bool) -> dict:
    session.instruct(text, Action(kill=kill))
    _await_signal(session, True, _LONGEST_LOSS_S)
    session.wait(_SETTLE_S)
    report = session.ask("read")
    if not report["channels"]:
        raise CheckFailed(
            f"receiver: {report['problems']['receiver'] or 'no signal'}; switch the transmitter on,"
            " bind it, and check parts.receiver with `tiltbody bench scan`"
        )
    return report


def _await_signal(session: Session, present: bool, longest_s: float) -> dict:
    """The first report in which it is so, or the last."""
    for _ in range(round(longest_s / _POLL_S)):
        if bool((report := session.ask("read"))["channels"]) == present:
            break
        session.wait(_POLL_S)
    return report
