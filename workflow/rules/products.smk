PRODUCTS = collect(
    f"{STUDY}/{{name}}",
    name=["design.csv", "holdout.csv", "emulator.nc", "validation.json", "hazard.json", "report.html"],
) + [wiring.stamp(step) for step in wiring.settings]


rule fit:
    input:
        design_outputs,
    output:
        f"{STUDY}/design.csv",
        f"{STUDY}/emulator.nc",
        touch(wiring.stamp("fit")),
    log:
        f"{STUDY}/logs/fit.log",
    params:
        settings=wiring.settings["fit"],
    conda:
        ENVIRONMENT
    shell:
        "step fit &> {log:q}"


rule validate:
    input:
        wiring.holdout_outputs,
        rules.fit.output,
    output:
        f"{STUDY}/holdout.csv",
        f"{STUDY}/validation.json",
        touch(wiring.stamp("validate")),
    log:
        f"{STUDY}/logs/validate.log",
    conda:
        ENVIRONMENT
    shell:
        "step validate &> {log:q}"


rule hazard:
    input:
        rules.validate.output,
    output:
        f"{STUDY}/hazard.json",
        touch(wiring.stamp("hazard")),
    log:
        f"{STUDY}/logs/hazard.log",
    conda:
        ENVIRONMENT
    shell:
        "step hazard &> {log:q}"


rule report:
    input:
        rules.hazard.output,
    output:
        f"{STUDY}/report.html",
    log:
        f"{STUDY}/logs/report.log",
    conda:
        ENVIRONMENT
    shell:
        "step report &> {log:q}"
