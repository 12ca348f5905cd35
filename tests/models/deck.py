"""A template's folder whose model is a few lines of shell."""

# A wave whose crest is slip * dip / 20, at t = 40 s. Its steps differ from run to run, as a real code's do.
WAVE = """awk -v slip={{ slip }} -v dip={{ dip }} -v end="${END:-100}" 'BEGIN {
    print "time,eta"; steps = 10 * (5 + int(slip))
    for (k = 0; k * 100 / steps <= end; k++) {
        t = k * 100 / steps; printf "%.4f,%.9f\\n", t, slip * dip / 20 * exp(-((t - 40) / 20) ^ 2)
    }
}' > gauge.csv"""
CREST = {"file": "gauge.csv", "column": "eta", "take": "max"}


def write(root, script=WAVE, outputs=None, **settings):
    """Gives the config."""
    (root / "deck").mkdir(exist_ok=True)
    (root / "deck/run.sh").write_text(f"#!/bin/sh\n{script}\n")
    (root / "deck/run.sh").chmod(0o755)
    template = {"folder": "deck", "command": ["./run.sh"], "inputs": {"slip": [1, 5], "dip": [10, 30]}}
    return {
        "scenario": "template",
        "template": template | {"outputs": outputs or {"crest": CREST}} | settings,
    }
