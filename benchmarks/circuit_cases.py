import re

import numpy as np
from harness import ROOT, command, show, timed

import hemtkit
from hemtkit.analyses.harmonic_balance import harmonic_balance as solve_balance
from hemtkit.analyses.simulation import run_steps
from hemtkit.circuit.spice import read_spice
from hemtkit.export.tools import run_ngspice, run_vacask


def solved(text, repeats=5):
    """Return the time to build and solve a deck that has been read, and its first result."""
    deck = read_spice(f"*\n{text}", "deck", ROOT, {})
    return timed(lambda: run_steps(deck, deck.steps)[0], repeats)


def in_vacask(deck, control):
    from test_against_vacask import SCHOTTKY, in_vacask_syntax

    files = {"fet.va": (ROOT / "tests/data/reference/vacask/fet.va").read_text(), "schottky.va": SCHOTTKY}
    text = f"{in_vacask_syntax(deck)}\ncontrol\n{control}\nendc\n"
    whole, (plots, log) = timed(lambda: run_vacask(text, files), 1)
    return float(re.findall(r"Elapsed time:\s*(\S+)", log)[-1]), whole, plots["hb1"]


def beside_vacask(case, deck, tones, orders):
    """Both times are of the analysis alone, once the circuit has been read."""
    circuit = read_spice(f"*\n{deck}\n.op", "deck", ROOT, {}).build({})[0]
    ours, result = timed(lambda: solve_balance(circuit, tones, orders), 10)
    control = f'analysis hb1 hb freq={tones} nharm={orders if len(orders) > 1 else orders[0]} truncate="box"'
    theirs, _, plot = min((in_vacask(deck, control) for _ in range(5)), key=lambda run: run[0])
    mine = np.array([result.at("v(n5)", f.real) for f in plot["frequency"]])
    difference = abs(mine - plot["n5"]).max() / abs(plot["n5"][1:]).max()
    assert difference < 0.02
    show(case, ours, None, "VACASK", theirs, f"they differ by {difference:.2%}")


def with_signal(frequency):
    from circuits import LUMPED_MIXER

    return LUMPED_MIXER.replace("vlo n12 0", f"vrf t 0 sin(0 0.05 {frequency})\nvlo n12 t")


def six_fets():
    """Return a distributed amplifier of the mixer's FET, which both simulators have."""
    from circuits import LUMPED_MIXER

    law, *fet = LUMPED_MIXER.splitlines()[-3:]
    tags = ["", *"abcde"]
    cards = [law, "v1 in 0 sin(-2.5 2 3g)", "r1 in g0 50", "vg gg 0 -2.5", "vd dd 0 5", "r2 d0 dd 50"]
    for k, tag in enumerate(tags):
        gate, drain = (f"n5{tags[k - 1]}", f"n3{tags[k - 1]}") if k else ("g0", "d0")
        cards += [re.sub(r"\b(n[2-5]|bid|cgs)\b", rf"\g<1>{tag}", card) for card in fet]
        cards += [
            f"lg{tag} {gate} n5{tag} 0.55n",
            f"ld{tag} {drain} n3{tag} 0.55n",
            f"cd{tag} n3{tag} 0 0.2p",
            f"ri{tag} n4{tag} n2{tag} 5",
            f"rs{tag} n2{tag} 0 2",
        ]
    return "\n".join([*cards, "r3 n5e gg 50", "r4 n3e dd 50"])


def harmonic_balance(_):
    from circuits import LUMPED_MIXER

    beside_vacask("lumped mixer, 16 harmonics", LUMPED_MIXER, [12e9], [16])
    beside_vacask("two tones, 5 x 2", with_signal("14.1g"), [12e9, 14.1e9], [5, 2])
    beside_vacask("six-FET amplifier, 16 harmonics", six_fets(), [3e9], [16])
    show("two tones, 15 x 5", solved(f"{with_signal('14.1g')}\n.hb 12g 14.1g\n.options numfreq=15,5")[0])


def power_sweep(scratch):
    from circuits import LUMPED_MIXER

    swept = LUMPED_MIXER.replace("0 2.5 12g", "0 {drive} 12g")
    deck = f"*\n.param drive=2.5\n{swept}\n.hb 12g\n.options numfreq=16\n"
    (scratch / "one.cir").write_text(deck)
    (scratch / "sweep.cir").write_text(f"{deck}.step drive 0.025 2.5 0.025\n")
    show("one-point sim, whole command", *command("sim", scratch / "one.cir", repeats=3))
    sweep = 'sweep drive instance="vlo" parameter="ampl" from=0.025 to=2.5 mode="lin" points=99'
    _, theirs, plot = in_vacask(LUMPED_MIXER, f"{sweep}\nanalysis hb1 hb freq=[12G] nharm=16")
    last = hemtkit.simulate(scratch / "sweep.cir").analyses[-1]["v(n5)"][1]
    assert abs(plot["n5"][-16] / last - 1) < 0.005
    show(
        "100-point sweep, whole command", *command("sim", scratch / "sweep.cir", repeats=3), "VACASK", theirs
    )


def low_if(_):
    """ngspice gets the longest step, of those tried, that comes within 0.05 dB."""
    from circuits import for_ngspice
    from test_against_ngspice import fourier

    deck = with_signal("12.1g")
    ours, result = solved(f"{deck}\n.hb 12g 12.1g\n.options numfreq=14,2")
    for step in ("2p", "1p", "0.5p", "0.25p", "0.1p"):
        text = f"*\n{for_ngspice(deck)}\n.save i(vd)\n.options reltol=1e-5\n.tran {step} 14n 3n {step}\n.end"
        theirs, (plot,) = timed(lambda text=text: run_ngspice(text), 1)
        apart = abs(
            20 * np.log10(abs(fourier(plot["time"], plot["i(vd)"], 1e8, 2)[1] / result.at("i(vd)", 1e8)))
        )
        if apart < 0.05:
            break
    show(
        "mixer with a 100 MHz IF", ours, None, "ngspice", theirs, f"{apart:.3f} dB apart at a step of {step}s"
    )


def chain(_):
    from circuits import distributed_amplifier

    for count in (2, 6, 20, 200):
        show(
            f"chain of {count} FETs, 8 harmonics",
            solved(f"{distributed_amplifier(count)}\n.hb 5g\n.options numfreq=8", 2)[0],
        )


def designs(scratch):
    from test_design import CASES

    for kind, (name, spec) in CASES.items():
        model = ["example:rorsman" if name == "demo" else f"example:{name}"] if name else []
        if kind == "lna":
            command("demo", "-o", scratch / "demo")
            model = [scratch / "demo"]
        options = [f"--{key}={str(value).strip('()')}" for key, value in spec.items()]
        show(
            f"design {kind}, whole command", *command("design", kind, *model, *options, "-o", scratch / kind)
        )


def load_pull(_):
    from hemtkit.design.load_pull import Tuner

    cards = "p1 g gg port=1 dbm=5 freq=10g\nvg gg 0 -0.7\nz1 d g 0 fet\nl1 d dd 1u\nvdd dd 0 2"
    circuit = read_spice(
        f'*\n.model fet hemtkit file="example:ge5415"\n{cards}\n.op', "deck", ROOT, {}
    ).build({})[0]
    seconds, pull = timed(Tuner(circuit, "d", 10e9, "vdd").pull, 1)
    show(f"load-pull of {np.isfinite(pull.output_power).sum()} points", seconds)


CASES = (harmonic_balance, power_sweep, low_if, chain, designs, load_pull)
