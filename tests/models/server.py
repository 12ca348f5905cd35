"""A real UM-Bridge server on loopback: python server.py PORT. Some slips make it misbehave."""

import os
import sys
import time
from functools import partial

import umbridge
from aiohttp import web


class Wave(umbridge.Model):
    def get_input_sizes(self, config):
        return [1, 2]

    def get_output_sizes(self, config):
        return [2, 3, 3]

    def supports_evaluate(self):
        return True

    def __call__(self, parameters, config):
        (slip,), (dip, factor) = parameters
        fault = config.get("fault") if slip > 4 else None
        if fault == "crash":
            os._exit(1)
        if fault == "silence":
            time.sleep(600)
        if fault == "raise":
            raise ValueError("negative depth")
        crest = float("nan") if fault == "nan" else slip * dip * factor
        return [[crest, dip], [0, crest, crest / 2], [0, 10, 20]][: 2 if fault == "short" else 3]


web.run_app = partial(web.run_app, host="127.0.0.1")
umbridge.serve_models([Wave("forward")], int(sys.argv[1]), max_workers=2)
