"""Half an hour on a grid of 3 minutes of arc, with one gauge on the shelf."""

from pathlib import Path

from clawpack.clawutil.data import ClawRunData


def setrun(claw_pkg="geoclaw"):
    rundata = ClawRunData(claw_pkg, 2)

    claw = rundata.clawdata
    claw.lower, claw.upper, claw.num_cells = [0.0, -1.5], [3.0, 1.5], [60, 60]
    claw.num_eqn, claw.num_waves, claw.num_aux, claw.capa_index = 3, 3, 3, 2
    claw.tfinal, claw.num_output_times, claw.output_t0 = 1800.0, 1, False
    claw.dt_initial, claw.dt_max, claw.cfl_desired = 1.0, 12.0, 0.75
    claw.limiter, claw.use_fwaves, claw.source_split = ["mc"] * 3, True, "godunov"
    claw.transverse_waves, claw.verbosity = 2, 0
    claw.bc_lower = claw.bc_upper = ["extrap", "extrap"]

    amr = rundata.amrdata
    amr.amr_levels_max = 1
    amr.aux_type = ["center", "capacity", "yleft"]
    rundata.refinement_data.variable_dt_refinement_ratios = True

    rundata.geo_data.gravity = 9.81
    rundata.geo_data.coordinate_system = 2
    rundata.geo_data.coriolis_forcing = False
    rundata.topo_data.topofiles = [[3, "shelf.tt3"]]
    rundata.dtopo_data.dtopofiles = [[3, "uplift.tt3"]]
    rundata.dtopo_data.dt_max_dtopo = 1.0
    rundata.gaugedata.gauges = [[1, 2.3, 0.0, 0.0, 1e10]]
    return rundata


if __name__ == "__main__":
    setrun().write()
    # Clawpack has written full paths, of which GeoClaw reads only the first 150 characters.
    for data in (Path("topo.data"), Path("dtopo.data")):
        data.write_text(data.read_text().replace(f"{Path.cwd()}/", ""))
