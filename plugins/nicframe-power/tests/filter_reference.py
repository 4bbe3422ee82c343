"""The rectifier in ngspice, with exponential diodes, run from rest until it is steady."""

import subprocess

import numpy as np

# Near the best design; a small filter that rings; and a large capacitor under a leading current.
DESIGNS = [(0.15, 8e-6), (4e-3, 2e-6), (0.04, 30e-6)]

_NETLIST = """rectifier
V1 line 0 SIN(0 {peak} {frequency})
R1 line coil {resistance}
L1 coil in {inductance}
C1 in 0 {capacitance}
D1 in plus silicon
D2 0 plus silicon
D3 minus in silicon
D4 minus 0 silicon
C2 plus minus {smoothing}
R2 plus minus {load}
R3 minus 0 1e7
.model silicon D(IS=1e-12 RS=0.01 CJO=20p)
.options method=gear reltol=1e-4
.control
tran {step} {end} {start} {step} uic
wrdata waves.txt v(line) i(L1) v(plus,minus)
quit
.endc
.end
"""


def ngspice(folder, inductance, capacitance, cycles=50, **changes):
    """Power factor, THD and mean load voltage over the last cycle."""
    circuit = {"voltage": 230, "frequency": 50, "resistance": 0.5, "load": 200, "smoothing": 470e-6}
    circuit |= changes | {"inductance": inductance, "capacitance": capacitance}
    period = 1 / circuit["frequency"]
    times = {"step": period / 4000, "start": (cycles - 2) * period, "end": cycles * period}
    (folder / "bridge.cir").write_text(
        _NETLIST.format(peak=2**0.5 * circuit["voltage"], **circuit, **times)
    )
    command = ["ngspice", "-b", "bridge.cir"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=300)
    table = np.loadtxt(folder / "waves.txt").T
    assert table[0, -1] > 0.9999 * times["end"], "ngspice stopped early"
    grid = (cycles - 1 + np.arange(4096) / 4096) * period
    voltage, current, output = (np.interp(grid, table[0], wave) for wave in table[1::2])
    harmonics = abs(np.fft.rfft(current))
    factor = (voltage @ current) / np.linalg.norm(voltage) / np.linalg.norm(current)
    return factor, np.linalg.norm(harmonics[2:]) / harmonics[1], output.mean()
