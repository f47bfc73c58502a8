"""What is done to a simulated session: its task, and at most one confound. Each function changes it in place."""

import numpy as np

from calibration.control_sessions import AREAS, RATE, SECONDS, Session


def one_long_epoch(_: Session) -> None:
    pass


def equal_trials(session: Session) -> None:
    trials = session.with_trials(2, 2)
    session.columns["side"] = session.rng.choice(["left", "right"], len(trials))
    session.events["lick"] = np.sort(session.rng.uniform(0, SECONDS, 200))


def unequal_trials(session: Session) -> None:
    session.with_trials(1, 4)


def response_at_the_start(session: Session) -> None:
    session.evoke(session.with_trials(1, 3)[:, 0])


def response_at_the_end(session: Session) -> None:
    session.evoke(session.with_trials(1, 3)[:, 1] - 0.3)


def responses_at_both_ends(session: Session) -> None:
    trials = session.with_trials(1, 3)
    session.evoke(np.r_[trials[:, 0], trials[:, 1] - 0.3])


def lasting_response(session: Session) -> None:
    session.flicker(session.with_trials(1, 4))


def lasting_response_in_few_trials(session: Session) -> None:
    session.flicker(session.with_trials(25, 35, count=5))


def response_in_one_kind_of_trial(session: Session) -> None:
    trials = session.with_trials(1, 1)
    session.columns["modality"] = session.rng.choice(["touch", "sight"], len(trials))
    session.evoke(trials[:, 0], session.columns["modality"] == "touch")


def response_in_unmarked_trials(session: Session) -> None:
    response_in_one_kind_of_trial(session)
    session.columns.clear()


def fading_response(session: Session) -> None:
    trials = session.with_trials(1, 2)
    session.evoke(trials[:, 0], np.linspace(1.5, 0.2, len(trials)))


def response_to_a_cue_within_trials(session: Session) -> None:
    trials = session.with_trials(3, 3)
    session.events["cue"] = trials[:, 0] + session.rng.uniform(0.3, 2.3, len(trials))
    session.evoke(session.events["cue"])


def response_in_one_long_epoch(session: Session) -> None:
    times = np.cumsum(session.rng.uniform(1.5, 3.5, SECONDS))
    session.events["tone"] = times[times < SECONDS - 1]
    session.evoke(session.events["tone"])


def sparse_units(session: Session) -> None:
    session.trains[:] = [
        np.sort(session.rng.permutation(times)[: session.rng.integers(5, 45)]) for times in session.trains
    ]


def spike_leak(session: Session) -> None:
    """Each spike leaves a dip of 2 ms, of 0.5 to 1.5 times the noise, in all channels."""
    for times in session.trains:
        samples, size = np.round(times * RATE).astype(int).clip(1, RATE * SECONDS - 3), session.rng.uniform(0.5, 1.5)
        for lag, share in ((-1, -0.5), (0, -1), (1, -0.2), (2, 0.3)):
            session.lfp[:, samples + lag] += size * share


def unstable_units(session: Session) -> None:
    """A third each of the units appear, vanish, or fade to a sixth of their rate."""
    for number, times in enumerate(session.trains):
        border = session.rng.uniform(0.3, 0.7) * SECONDS
        fading = session.rng.random(len(times)) < 1 - 5 / 6 * times / SECONDS
        session.trains[number] = times[(times > border, times < border, fading)[number % 3]]


def _pulses(session: Session, count: int) -> None:
    for first in session.rng.integers(RATE, RATE * (SECONDS - 1), count):
        for channel in range(len(AREAS)):
            session.lfp[channel, first + channel % 2 :][:3] += 15


def some_pulses(session: Session) -> None:
    """Stimulation pulses of 3 ms and about 12 standard deviations, which reach half of the channels 1 ms late."""
    _pulses(session, 40)


def many_pulses(session: Session) -> None:
    _pulses(session, 600)


def mains(session: Session) -> None:
    times = np.arange(RATE * SECONDS) / RATE
    session.lfp += 0.2 * np.cos(2 * np.pi * 50.02 * times + session.rng.uniform(0, 2 * np.pi, (len(AREAS), 1)))


def unstated_offsets(session: Session) -> None:
    """The channels are sampled in turn within a millisecond, and share a source that is as large as their noise."""
    spectra = np.fft.rfft(session.lfp + session.pink())
    session.lfp = np.fft.irfft(spectra * np.exp(2j * np.pi * np.fft.rfftfreq(RATE * SECONDS) * OFFSETS[:, None]))


def stated_offsets(session: Session) -> None:
    unstated_offsets(session)
    session.offsets = OFFSETS


OFFSETS = np.arange(len(AREAS)) / len(AREAS)
