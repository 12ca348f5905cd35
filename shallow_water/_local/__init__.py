"""Local time steps: each block of cells steps as seldom as it can, and not at all until a wave comes near.

A block of level n is reconstructed once in 2ⁿ ticks, and its sides then stay as they are. It is updated as
often as its quickest neighbour is reconstructed. Both cells at a side therefore see the same two states for
the same time, so no water is lost between levels, and nothing needs to be corrected afterwards.
"""
