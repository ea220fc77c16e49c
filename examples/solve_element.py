"""The same job as: patchmom solve examples/element.toml --out out/element"""

import patchmom

case = patchmom.load_case("examples/element.toml")
result = patchmom.solve(case, accuracy="normal")
patchmom.write_outputs(result, "out/element")

print(result.summary["resonance"])
print(result.design_network.z[0, 0, 0], "ohm,", result.pattern().directivity.max(), "peak directivity")
