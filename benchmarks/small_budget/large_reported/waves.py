"""Light in a coating, sound in a muffler, and spins under a radio pulse."""

import numpy as np

Outputs = dict[str, np.ndarray]


def _chain(phases: np.ndarray, ratios: np.ndarray, end: float) -> tuple[np.ndarray, np.ndarray]:
    """Carries a wave's two fields, 1 and `end`, back through layers of these ratios of fields."""
    first, second = 1, end
    for cos, sin, ratio in zip(np.cos(phases), 1j * np.sin(phases), ratios, strict=True):
        first, second = cos * first + sin / ratio * second, sin * ratio * first + cos * second
    return first, second


def reflectance(thicknesses: np.ndarray, wavelengths: np.ndarray) -> np.ndarray:
    """Of glass in air, under layers of titania and silica in turn, at normal incidence."""
    indices = np.resize([2.35, 1.46], thicknesses.shape[1])
    phases = 2 * np.pi * (thicknesses * indices).T[..., None] / wavelengths
    electric, magnetic = _chain(phases, indices, 1.52)
    return np.abs((electric - magnetic) / (electric + magnetic)) ** 2


def coating(X: np.ndarray) -> Outputs:
    """Twenty layers (nm) of a heat mirror trade the light reflected against the heat let in."""
    spectrum = reflectance(X, np.r_[np.linspace(420, 680, 40), np.linspace(750, 1200, 40)])
    return {"light": spectrum[:, :40].mean(axis=1), "heat": 1 - spectrum[:, 40:].mean(axis=1)}


def transmission_loss(diameters: np.ndarray, lengths: np.ndarray, hertz: np.ndarray) -> np.ndarray:
    """Of plane waves in a row of chambers in a 50 mm pipe, in dB."""
    phases = 2 * np.pi * lengths.T[..., None] * hertz / 343
    pressure, flow = _chain(phases, (diameters.T[..., None] / 0.05) ** 2, 1)
    return 20 * np.log10(np.abs(pressure + flow) / 2)


def muffler(X: np.ndarray) -> Outputs:
    """Eleven diameters and lengths trade an engine's noise (dB), litres and back pressure.

    The back pressure is that of the sudden changes of section, in dynamic pressures of the pipe.
    """
    diameters, lengths, hertz = X[:, :11], X[:, 11:], np.arange(100, 901, 10)
    passed = 10 ** (-transmission_loss(diameters, lengths, hertz) / 10)
    speeds = (0.05 / np.pad(diameters, ((0, 0), (1, 1)), constant_values=0.05)) ** 2
    steps = np.diff(speeds)
    return {
        "noise": 10 * np.log10(passed.mean(axis=1)),
        "litres": 250 * np.pi * (diameters**2 * lengths).sum(axis=1),
        "back_pressure": np.where(steps < 0, steps**2, 0.5 * steps * speeds[:, 1:]).sum(axis=1),
        "length": lengths.sum(axis=1) / 1.6 - 1,
    }


_OFFSETS, _GAINS = np.array([(f, g) for f in np.linspace(-0.3, 0.3, 7) for g in (0.8, 1, 1.2)]).T


def unturned(amplitudes: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """The share of each kind of spin left upright. A full step turns a tuned spin by 0.25 rad."""
    drive = (amplitudes * np.exp(1j * phases)).T[..., None] * _GAINS
    rate = np.hypot(np.abs(drive), _OFFSETS) + 1e-12
    sine = -1j * np.sin(0.125 * rate) / rate
    up, down = 1, 0
    for a, b in zip(np.cos(0.125 * rate) + sine * _OFFSETS, sine * drive, strict=True):
        up, down = a * up - b.conj() * down, b * up + a.conj() * down
    return np.abs(up) ** 2


def pulse(X: np.ndarray) -> Outputs:
    """Fifty amplitudes and phases of an inversion pulse trade the spins missed against heating."""
    missed = unturned(X[:, :50], X[:, 50:]).mean(axis=1)
    return {"missed": missed, "heating": (X[:, :50] ** 2).mean(axis=1)}
