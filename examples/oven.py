"""ε against temperature, with a script that works the oven. Here both oven and analyzer are simulated."""

import numpy as np

from permabench.acquisition import Step, load_sequence, run_sequence
from permabench.processing import Layer
from permabench.simulators import LineScene, SimulatedBench

plan = load_sequence(
    {
        "sweep": {"start": "8.2GHz", "stop": "12.4GHz", "mode": "ramp", "averages": 16},
        "recipe": {"fixture": "WR90", "thickness": "20mm", "offsets": "30mm:50mm"},
        "samples": [{"name": f"{celsius} C", "values": {"celsius": celsius}} for celsius in (20, 60, 100)],
    }
)
scene = LineScene()


def set_oven(step: Step) -> None:
    """Return once the sample is at its temperature."""
    scene.sample = Layer(20e-3, 3.19 + 0.002 * (step.values["celsius"] - 20) - 0.03j)


with SimulatedBench(scene) as bench:
    samples = run_sequence(plan, "oven.run", resource=bench.resource, operator=set_oven)

for sample in samples:
    if result := sample.result:
        print(f"{sample.name}: {np.median(result.eps.real[result.trusted]):.3f}", *result.warnings)
    else:
        print(f"{sample.name}:", *sample.failures)
