"""What the radiometers report of the water under them: biased, drifting, noisy, and now and then nonsense."""

import math

import numpy as np

from edge_agent.bench.simulation.scenario import Array, Mount, Scenario
from edge_agent.times import DAY_S

_PIVOTAL_VWC = 0.25  # where an error in the calibration's slope has no effect
_USUAL_T_SYS_K = 200.0


class Radiometer:
    def __init__(self, scenario: Scenario, mount: Mount) -> None:
        self._scenario = scenario
        self.mount = mount
        self._random = scenario.random(f"radiometer {mount.id}")
        self._bias = self._random.normal(0, scenario.radiometer_bias_sd)
        self._gain = self._random.uniform(3.5, 5)
        self._sent = 0
        # These are the same for every radiometer on the pipe.
        shared = scenario.random("calibration")
        self._slope = math.exp(shared.normal(0, scenario.slope_sd))
        self._full_canopy_bias = shared.normal(0, scenario.canopy_drift_sd)
        self._run_biases = shared.normal(0, scenario.run_bias_sd, 1000)

    def footprint_deg(self, pipe_deg: Array) -> Array:
        return pipe_deg + math.degrees(self.mount.offset_m / self.mount.radius_m)

    def frames(self, times_s: Array, vwc: Array, run: int, cover: float, heat: Array) -> list[str]:
        """One sentence, without its framing, for each time. `heat` is the daily swing, from about -1 to 1."""
        scenario, random, count = self._scenario, self._random, len(times_s)
        bias = self._bias + self._run_biases[run % len(self._run_biases)] + cover * self._full_canopy_bias
        seen = _PIVOTAL_VWC + self._slope * (vwc - _PIVOTAL_VWC) + bias + random.normal(0, scenario.noise_sd, count)
        spikes_k = (random.random(count) < scenario.spike_share) * random.choice([-1, 1], count)
        t_sys_k = (scenario.b - seen) / scenario.a + spikes_k * random.uniform(25, 90, count)
        t_sys_k *= 1 + heat * scenario.t_sys_swing_k / _USUAL_T_SYS_K  # it is emissivity times temperature
        seqs = ((self._sent + np.arange(count)) % 65536).tolist()
        self._sent += count
        if self.mount.stokes:
            return self._stokes_frames(times_s, seqs, t_sys_k)
        return [f"PRADT,{self.mount.id},{seq},{kelvin:.1f}" for seq, kelvin in zip(seqs, t_sys_k.tolist(), strict=True)]

    def _stokes_frames(self, times_s: Array, seqs: list[int], t_sys_k: Array) -> list[str]:
        random, count = self._random, len(seqs)
        load_k = 300 + 8 * np.sin(2 * np.pi * times_s / DAY_S)
        gain = self._gain * (1 - 0.002 * (load_k - 300))
        power = gain * t_sys_k
        polarised = power * random.normal([[0.05], [0.0], [0.0]], 0.006, (3, count))
        # A transmitter is mostly polarised. Its remainder is what spoils the reading.
        jamming = (random.random(count) < self._scenario.interference_share) * power * random.uniform(1, 6, count)
        polarised += jamming * np.array([[0.6], [0.64], [0.48]])
        total = power + 0.15 * jamming + np.linalg.norm(polarised, axis=0)
        rows = np.array([total, *polarised, gain * load_k, load_k]).T.tolist()
        return [
            f"PRADS,{self.mount.id},{seq},{i:.1f},{q:.1f},{u:.1f},{v:.1f},{load:.1f},{kelvin:.2f}"
            for seq, (i, q, u, v, load, kelvin) in zip(seqs, rows, strict=True)
        ]
